"""Bad input gets one line that names the file, the place and the cause, and exit status 2."""

from pathlib import Path

import pytest

DATA = "data.file = 'runs.csv'\n"
INPUTS = "inputs = { a = '2 m', b = '3 s', c = 4 }\n"
THREE = INPUTS + "".join(f"errors.{x} = {{ on = '{x}', kind = 'random', u = 1 }}\n" for x in "abc")


def formula(text):
    return f'{INPUTS}equations.y = """{text}"""'


def error(keys, head=INPUTS):
    return f"{head}errors.e = {{ on = 'a', kind = 'random', {keys} }}"


def correlated(*pairs):
    return THREE + "".join(f"[[correlated]]\nerrors = ['{a}', '{b}']\nr = {r}\n" for a, b, r in pairs)


def correlation(text, name="f"):
    return f"correlations.{name} = {{ formula = \"{text}\", inputs = {{ x = '' }} }}\n"


CASES = [
    ("", "propagate", "nothing to compute"),
    ("inputs = [", "not valid TOML", ""),
    ("title = “x”", "not valid TOML", "typographic quotes"),
    ("x = " + "[" * 5000, "not valid TOML", ""),
    ("x" + ".x" * 2000 + " = 1", "line 1: x", "nested"),
    ("#" * 1_000_001, "characters", "the limit"),
    ("format = 2", "format", "reads 1"),
    ("coverage = 95", "coverage", "less than 1"),
    ("[equation]", "unknown key 'equation'", "did you mean 'equations'"),
    ("inputs = 3", "inputs", "table"),
    ("include = 'study.toml'", "include", "leads back to itself"),
    ("include = 'other.toml'", "include", "no such file"),
    (f"include = '{'x' * 300}.toml'", "include", "no such file"),
    ("data.file = 'absent.csv'", "data", "absent.csv"),
    ("data.file = '~$runs.csv'", "data", "~$runs.csv"),
    ('data.file = "a\\u0000"', "data.file", "null character"),
    ("data.file = 'empty.csv'", "data", "empty.csv"),
    ("data.file = 'header.csv'", "data", "header.csv"),
    (DATA + "data.id = 'tube'", "id", "occurs twice"),
    (DATA + "data.exclude = [9]", "exclude", "no run 9"),
    (DATA + "data.exclude = [1, 2]", "exclude", "leaves no run"),
    (DATA + "data.where = 'a > 9'", "where", "no row"),
    (DATA + "data.where = 'a >> 9'", "where", "cannot read"),
    (DATA + "data.where = '(a > 1) and'", "where", "cannot read"),
    (DATA + f"data.where = '{'(' * 999}a > 1{')' * 999}'", "where", "50 deep"),
    (DATA + "data.average_by = true\ndata.id = 'a'", "id", "varies among the rows"),
    (DATA + "data.average_by = 'fluid'\ndata.id = 'a'", "id", "varies among the rows"),
    (DATA + "data.where = false", "where", "should be a table"),
    (DATA + "data.where = { a = { above = 1 } }", "where", "a value or a list"),
    (DATA + "data.average_by = 5", "average_by", "should be a column"),
    (DATA + "inputs.x = 'absent'", "inputs.x", "unknown column 'absent'"),
    (DATA + "inputs.a.unit = 'ft'", "inputs.a", "contradicts the header"),
    (DATA + "inputs.x = [1, 2, 3]", "inputs.x", "3 values, but there are 2 runs"),
    (DATA + "equations.y = '2*bad'", "row 3", "'OVER' is not a number"),
    (DATA + "equations.y = '2*fluid'", "equations.y", "text where a number is needed"),
    (DATA + "equations.y = '2*p'", "column 'p'", "ambient"),
    (DATA + "inputs.p.ambient = 14.7", "inputs.p.ambient", "needs its unit"),
    (DATA + "inputs.p.ambient = '1e5'", "inputs.p.ambient", "needs its unit"),
    (DATA + "inputs.p.ambient = '3 m'", "inputs.p.ambient", "dimensions do not match"),
    (DATA + "inputs = { f = 'fluid', a = {} }\npropagate.where = 'f > 1'", "where", "text"),
    ("inputs.x = '3 blarg'", "inputs.x", "unknown unit 'blarg'"),
    ("inputs.x = '3,5 m'", "inputs.x", "decimal point"),
    ("inputs.x = nan", "inputs.x", "finite"),
    ("inputs.x = 1" + "0" * 400, "inputs.x", "too large"),
    ("inputs.x = true", "inputs.x", "should be a number"),
    ("inputs.x = 2020-01-01", "inputs.x", "should be a number"),
    ("inputs.x = 'Water'", "inputs.x", '{ value = "Water" }'),
    ("inputs = { x = [1, 2], y = [1, 2, 3] }", "inputs", "different numbers of values"),
    (INPUTS + "equations.a = '1'", "inputs.a", "no equation has"),
    (INPUTS + "equations = { x = 'y + a', y = 'x' }", "equations", "cycle"),
    (INPUTS + "equations.y = { formula = 'a', unit = 'kg' }", "equations.y", "cannot be expressed in 'kg'"),
    (INPUTS + "equations.y = { formula = 'a', unit = 'm', empirical = 0 }", "equations.y", "empirical"),
    (INPUTS + "equations = { y = 'rate_', rate = 'a' }", "equations.y", "did you mean 'rate'"),
    (formula("a + b"), "equations.y", "a is m but b is s"),
    (formula("a * z"), "equations.y", "unknown name 'z'"),
    (formula("sqr(a)"), "equations.y", "did you mean 'sqrt'"),
    (formula("ln(a)"), "equations.y", "must be a pure number"),
    (formula("a^c"), "equations.y", "empirical"),
    (formula("sqrt(a, a)"), "equations.y", "takes one argument"),
    (formula("mean()"), "equations.y", "one or more arguments"),
    (formula("lmtd(a)"), "equations.y", "lacks dT_2"),
    (formula("density('Watter', quantity(300, 'K'))"), "in y", "Watter"),
    (formula("2 a"), "equations.y", "needs its *"),
    (formula("a.real"), "equations.y", "unknown name"),
    (formula("__import__('os').getcwd()"), "equations.y", "cannot read"),
    (formula(""), "equations.y", "cannot read"),
    (formula("1e999"), "equations.y", "too large"),
    (formula("a+" * 6000 + "a"), "equations.y", "the limit is 10,000"),
    (formula("a+" * 4000 + "a"), "equations.y", "150 deep"),
    (formula("(" * 3000 + "a" + ")" * 3000), "equations.y", "150 deep"),
    (formula("-" * 9000 + "a"), "equations.y", "150 deep"),
    (error("u = -1"), "errors.e: u", "cannot be negative"),
    (error("limit = '-1 %'"), "errors.e: limit", "cannot be negative"),
    (error("u = { column = 'sign' }", DATA), "errors.e: u", "is -1 in run 2"),
    (error("u = { formula = 'fluid' }", DATA), "errors.e: u", "text"),
    (error("u = '1 s'"), "errors.e: u", "dimensions do not match"),
    (error("u = { value = '1 m', unit = 'mm' }"), "errors.e: u", "the unit is mm"),
    (error("u = inf"), "errors.e: u", "finite"),
    (error("u = 1, limit = 2"), "errors.e", "exactly one of"),
    (error("u = 1, k = 2"), "errors.e", "only with expanded"),
    (error("u = 1, dof = 0"), "errors.e.dof", "greater than 0"),
    (error("u = '1 % FS'"), "errors.e: u", "needs full_scale"),
    (error("u = 1, per = 'tub'", DATA), "errors.e: per", "tube"),
    (INPUTS + "errors.e = { on = 'a', u = 1 }", "errors.e", "'kind' is required"),
    (INPUTS + "errors.e = { on = 'pi', kind = 'random', u = 1 }", "errors.e: on", "unknown name 'pi'"),
    (correlated(("a", "b", 1.1)), "correlated.1.r", "less than or equal to 1"),
    (correlated(("a", "z", 0.5)), "correlated.1", "unknown error 'z'"),
    (correlated(("a", "b", 0.5), ("b", "a", 0.4)), "correlated.2", "already set"),
    (correlated(("a", "b", 0.9), ("b", "c", 0.9), ("a", "c", -0.9)), "correlated", "positive semi-definite"),
    (correlation("sqrt(x, x)"), "correlations.f", "takes one argument"),
    (correlation("x + 'a'"), "correlations.f", "text"),
    (correlation("lmtd(x)"), "correlations.f", "lacks"),
    (correlation("x", "sqrt"), "correlations.sqrt", "taken"),
    (
        correlation("x + x", "f0") + "".join(correlation(f"f{i}(f{i}(x))", f"f{i + 1}") for i in range(40)),
        "correlations.f",
        "split it",
    ),
    ("curves.f = 'absent.json'", "curves.f", "absent.json"),
    ("curves.f = 'damaged.json'", "curves.f", "damaged"),
    (THREE + "propagate.outputs = ['z']", "outputs", "unknown name 'z'"),
    (THREE + "propagate.monte_carlo = 1e12", "propagate", "100,000,000"),
    (THREE + "propagate.monte_carlo = 5", "propagate", "from 100"),
    (THREE + "propagate.monte_carlo = true", "propagate.monte_carlo", "integer"),
]


@pytest.mark.parametrize(("study", "place", "cause"), CASES, ids=[f"{x[1]}: {x[2]}" for x in CASES])
def test_one_message(command, study, place, cause):
    files = {
        "study.toml": study,
        "runs.csv": "tube,a (m),p (psig),sign,bad,fluid\n1,2,3,1,4,Water\n1,3,4,-1,OVER,Water\n",
        "empty.csv": "",
        "header.csv": "a,b\n",
        "damaged.json": '{"format": 1, "fit": {"f": [3]}}',
    }
    for name, text in files.items():
        Path(name).write_text(text, encoding="utf-8")
    status, out, err = command("run", "study.toml", "--json")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert err.startswith("uq: error: study.toml: ") and place in err and cause in err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.toml"], "no such file"),
        (["venkatesch"], "did you mean 'venkatesh'"),
        (["study.toml", "--only", "z"], "unknown analysis 'z'"),
        (["study.toml", "--run", "7"], "'7'"),
    ],
)
def test_bad_arguments(command, arguments, cause):
    Path("study.toml").write_text(THREE)
    status, out, err = command("run", *arguments)
    assert (status, out) == (2, "") and cause in err
