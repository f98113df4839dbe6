"""All of a study's independent mistakes are reported at once, each with its line and its cure."""

import random
import re
import tomllib
from pathlib import Path

import pytest

import uq
from uq.data import _datasets
from uq.exceptions import mistakes_of, nearest
from uq.study import _open
from uq.study._lines import read_document

HEAD = '[inputs]\na = "2 m"\nb = "3 s"\n'
RUNS = "run,Flow,T_in,T_out\n1,0.2,20,24\n2,0.3,20.2,23.3\n3,0.4,20.1,22.6\n4,0.5,20.3,22.4\n"


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("runs.csv").write_text(RUNS)


def mistakes(text):
    Path("study.toml").write_bytes(text.encode())
    with pytest.raises(uq.InputError) as refusal:
        uq.run_study("study.toml")
    assert type(refusal.value) is uq.InputError
    assert str(refusal.value).split("\n") == [str(x) for x in mistakes_of(refusal.value)]
    return mistakes_of(refusal.value)


def lines(text):
    return [x.line for x in mistakes(text)]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("d_o = 15.9 mm  # from C:\\rig", 'd_o = "15.9 mm"'),
        ('d_o = 15.9 "mm"', 'd_o = "15.9 mm"'),
        ("d_o = 15,9 mm", 'd_o = "15.9 mm"'),
        ("d_o (mm) = 15.9", 'd_o = "15.9 mm"'),
        ("d_o = “15.9 mm”", 'd_o = "15.9 mm"'),
        ('d_o = "15.9 mm  # bore', 'd_o = "15.9 mm"'),
        ('d_o = 15.9 mm"', 'd_o = "15.9 mm"'),
        ("d_o = \"15.9 mm'", 'd_o = "15.9 mm"'),
        ('d_o: "15.9 mm"', 'd_o = "15.9 mm"'),
        ('d_o = "15.9 mm",', 'd_o = "15.9 mm"'),
        ('d_o = "15.9 mm" // bore', 'd_o = "15.9 mm"'),
        ('d o = "15.9 mm"', 'd_o = "15.9 mm"'),
        ('ΔT = "3 K"', '"ΔT" = "3 K"'),
        ("n = 1,5", "n = 1.5"),
        ("n = .5", "n = 0.5"),
        ("n = 1,000,000", "n = 1000000"),
        ("n = [1,5; 2,5]", "n = [1.5, 2.5]"),
        ("n = [1 2 3]", "n = [1, 2, 3]"),
        ("n = { value = [1 2] }", "n = { value = [1, 2] }"),
        ("n = Runs 007-012 (True)", 'n = "Runs 007-012 (True)"'),
        ("n = [1, 2", "n = [1, 2]"),
        ("n = { value = 2, placeholder = True }", "n = { value = 2, placeholder = true }"),
        ("n = { value = 2, unit = W/(m^2*K) }", 'n = { value = 2, unit = "W/(m^2*K)" }'),
        ('n = { value = 2, unit = "m"', 'n = { value = 2, unit = "m" }'),
        ('n = { value = 2, unit = "m }', 'n = { value = 2, unit = "m" }'),
        ('n = { value = 2, unit = m" }', 'n = { value = 2, unit = "m" }'),
        ('n = { value = 2 unit = "m" }', 'n = { value = 2, unit = "m" }'),
        ('n = { unit = "m, value = 2 }', 'n = { unit = "m", value = 2 }'),
        ('n = { value = 2,\n      unit = "m" }', 'n = { value = 2, unit = "m" }'),
        ('n = {\nvalue = 2\nunit = "m"\n}', 'n = { value = 2, unit = "m" }'),
        ('n = { value = 2, symbol = "\\dot m" }', "n = { value = 2, symbol = '\\dot m' }"),
        (
            'errors.e = { on = a, kind = "random", u = 2% }',
            'errors.e = { on = "a", kind = "random", u = "2%" }',
        ),
        ('data.file = "C:\\Users\\runs.csv"', "data.file = 'C:\\Users\\runs.csv'"),
        ("equations.y = =a*b", 'equations.y = "a*b"'),
        ('equations.y = "number(a, "mm")"', "equations.y = \"number(a, 'mm')\""),
        ("[equations", "[equations]"),
    ],
)
def test_the_corrected_line_is_shown(typed, meant):
    is_dotted = re.match(r"\w+\.", typed)
    (found,) = mistakes(f"{typed}\n{HEAD}" if is_dotted else f"{HEAD}{typed}\nz = 1\n")
    assert found.line == (1 if is_dotted else 4) and found.message.endswith(f"; write {meant}")
    assert ("Windows" in found.message) == ("\\" in meant)


@pytest.mark.parametrize(
    ("added", "line", "cure"),
    [
        ("a = 3", 4, "inputs.a is given twice, first on line 2"),
        ("[inputs]\nc = 1", 4, "[inputs] is given twice, first on line 1"),
        ("a.unit = 'm'", 4, "inputs.a is given whole on line 2"),
        ("c =", 4, "c has no value"),
        ("the bore is 3 mm", 4, "a comment that starts with #"),
        (
            'c = "15.9 ± 0.05 mm"',
            4,
            'c = "15.9 mm", and under [errors] c_error = { on = "c", kind = "systematic", ',
        ),
        ('c = "(15.9 +/- 0.05) mm"', 4, 'expanded = "0.05 mm" }'),
        ('c = "15.9 mm ± 2%"', 4, 'expanded = "2 %" }'),
        ('c = "a * b"', 4, "move this line under [equations]"),
        ('c = { on = "a", kind = "random", u = 1 }', 4, "move this line under [errors]"),
        ('[equations]\ny = "a * c"\n[propagate]\nc = "3 mm"', 7, "move this line under [inputs]"),
        ('[equations]\ny = "a * c"\nc = "3 mm"', 6, "move this line under [inputs]"),
        ('[equations]\ny = "a * c"\n[errors]\nc = 3', 7, "move this line under [inputs]"),
        ('[errors]\na = "1 mm"', 5, 'a = { on = "a", kind = "systematic", u = "1 mm" }'),
        ("[propagate]\ncoverage = 0.9", 5, "above the first section"),
        ('[propagate]\nfile = "runs.csv"', 5, "a key of [data]"),
        ('[fit]\ny = "a"\nx = "b"', 5, "as [fit.NAME]"),
        ('[equation]\ny = "a"\n[propagate]\noutputs = "y"', 4, "did you mean 'equations'"),
        ('[data]\nid = "run"\nfile = "data\\trial.xlsx"\n[equations]\ny = "T_in"', 6, '"data/trial.xlsx"'),
        ('[equations]\nx = "a"\ny = "z"\nz = "y"', 6, "cycle"),
    ],
)
def test_one_mistake_and_its_cure(added, line, cure):
    (found,) = mistakes(HEAD + added)
    assert found.line == line and cure in found.message


@pytest.mark.parametrize(
    ("formula", "cure"),
    [
        ("PI() * a", "write pi, without brackets"),
        ("PI * a", "write pi"),
        ("=a*b", "write a*b"),
        ("y = a*b", "write a*b"),
        ("LN(2)", "did you mean 'ln'?"),
        ("LOG(2)", "LOG(x) is log10(x), and the natural logarithm is ln(x)"),
        ("POWER(a, 2)", "write a^b"),
        ("IF(a > 0, 1, 2)", "write where(test, a, b)"),
        ("max(a; a)", "write max(a, a)"),
        ("=max(1,5)", "write max(1,5)"),
        ("max(1,5; 2)", "write max(1.5, 2)"),
        ("0,5 * a", "write 0.5 * a"),
        ("ln(0,5)", "a decimal point, not a comma"),
        ("where(True, a, a)", "write 1"),
        ("a² × b", "write a² * b"),
        ("a²", "write a^2"),
        ("np.sqrt(a)", "write sqrt"),
        ("(a * b", "opens 1 bracket and closes 0"),
    ],
)
def test_habits_from_spreadsheets(formula, cure):
    (found,) = mistakes(f'{HEAD}[equations]\ny = "{formula}"')
    assert (found.line, found.place) == (5, "equations.y") and found.message.endswith(cure)


def test_a_name_is_suggested_only_if_it_is_near():
    known = ["sqrt", "sin", "tan", "total", "prandtl", "day", "T_in", "Flow Rate", "x"]
    near = {
        "sqr": "sqrt",
        "SQRT": "sqrt",
        "dya": "day",
        "Tin": "T_in",
        "prantl": "prandtl",
        "Flow": "Flow Rate",
    }
    assert {name: nearest(name, known) for name in near} == near
    assert not any(nearest(name, known) for name in ("sort_by", "trend", "rand", "T_out", "y", "stdev"))


# Each line, with its mistaken forms. Those of different lines are independent.
STUDY = [
    ('title = "A cooler"', "title = A cooler", "title = “A cooler”", 'titel = "A cooler"', "title = 3"),
    ('notes = """',),
    ("[inputs] is only text here, and so is",),
    ("d = 3 mm",),
    ('"""',),
    ("[data]", "[data", "[dta]"),
    ('file = "runs.csv"', "file = runs.csv"),
    ("[inputs]  # readings", "inputs]", "[input]"),
    ('m_dot = { column = "Flow", unit = "kg/s" }',),
    ('T_in.unit = "degC"',),
    ('T_out.unit = "degC"',),
    ('d = "15.9 mm"', "d = 15.9 mm", 'd = "15.9 ± 0.1 mm"', 'd = "15.9 blarg"', 'd = "15,9 mm"', "d ="),
    ('L = { value = 1.2, unit = "m" }', 'L = { value = 1,2, unit = "m" }', 'L = { valu = 1.2, unit = "m" }'),
    ('x = "T_in"', 'x = "Tx_in2"', 'x = "T_in'),
    ("[errors]",),
    ('bore = { on = "d", kind = "systematic", u = "0.1 mm" }',),
    (
        'meter = { on = "m_dot", kind = "random", u = "2 %" }',
        'meter = { on = "m_dot", u = "2 %" }',
        "meter = 2%",
    ),
    ("[errors.probes]",),
    ("on = [",),
    ('  "T_in",  # "a" = [',),
    ('  "T_out",',),
    ("]",),
    ('kind = "random"', 'kind = "randm"', "kind = random", 'knd = "random"'),
    ('u = "0.1 K"',),
    ("[errors.bath]",),
    ('on = "T_in"',),
    ('kind = "systematic"',),
    ('limit = "0.1 K"', 'limit = "0.1 s"', 'limit = "-0.1 K"', "limit = 0.1 K"),
    ("[equations]",),
    ('A = "pi * d * L"', 'A = "PI() * d * L"', 'A = "=pi * d * L"', "A = pi * d * L"),
    ('G = "m_dot / A"',),
    ('rise = "T_out - T_in"',),
    ('Q = "m_dot * rise"', 'Q = "m_dot + rise"', 'Q = "m_dot * rize"', 'Q = "m_dot rise"'),
    ("[propagate]",),
    ('outputs = ["G", "Q"]',),
    ("seed = 1", 'seed = "one"', "sed = 1", "seed = 1,5"),
    ("[fit.rise]",),
    ('y = "rise"',),
    ('x = "m_dot"', 'x = "mdot"', "x = m_dot", 'xx = "m_dot"'),
]


def test_exactly_the_mutated_lines_are_reported():
    Path("study.toml").write_text("\n".join(forms[0] for forms in STUDY))
    assert list(uq.run_study("study.toml").fit) == ["rise"]
    chance, mutable = random.Random(1), [at for at, forms in enumerate(STUDY) if forms[1:]]
    for _ in range(40):
        chosen = sorted(chance.sample(mutable, chance.randint(1, len(mutable))))
        typed = [chance.choice(forms[1:]) if at in chosen else forms[0] for at, forms in enumerate(STUDY)]
        text = chance.choice(["", "\ufeff"]) + chance.choice(["\n", "\r\n"]).join(typed)
        assert lines(text) == [at + 1 for at in chosen], text


def test_the_bundled_studies_are_read_as_tomllib_does_and_mended_after_slips():
    chance = random.Random(2)
    slips = [
        (r'(?<== )"([^"]*)"', r"“\1”"),
        (r"^(\w+) *= ", r"\1: "),
        (r" \}$", ""),
        (r'"$', ""),
        (r"(?<=\w)\]$", ""),
    ]
    for path in _datasets.studies().values():
        text = path.read_text("utf-8")
        assert read_document(text).content == tomllib.loads(text) and not read_document(text).faults
        typed = text.split("\n")
        whole = [x.line - 1 for x in read_document(text).statements.values() if not {"\n", "#"} & {*x.text}]
        for at in chance.sample(whole, 8):
            typed[at] = re.sub(*chance.choice(slips), typed[at], count=1)
        document = read_document("\n".join(typed))
        changed = [at + 1 for at, line in enumerate(text.split("\n")) if line != typed[at]]
        assert [line for line, _ in document.faults] == changed and document.content == tomllib.loads(text)


def test_what_follows_from_a_mistake_is_not_reported():
    # Without its input, T_in would be the column, which has no unit.
    study = """data.file = "runs.csv"
        inputs = { T_in = { unit = "blarg" }, T_out = { unit = "degC" } }
        errors.e = { on = "T_in", kind = "random", u = "0.1 K" }
        errors.f = { on = "T_out", kind = "random", u = { formula = "u(T_in)" } }
        equations.rise = "T_out - T_in"
        equations.y = "fit.f.n * rise"
        fit.f = { y = "rise", x = "Flow" }
        propagate.outputs = "y"
        report.results = ["y"]
    """
    assert lines(study) == [2]
    assert lines(study.replace("blarg", "degC").replace("runs.csv", "absent.csv")) == [1]
    assert lines(study.replace("blarg", "degC").replace('"Flow"', '"Flw"')) == [7]


def test_lines_inside_values_of_several_lines():
    plots = '[propagate]\nplots = [\n  { x = "a", y = "b" },\n  { x = "a", yy = "b" },\n]\n'
    assert lines(HEAD + '[equations]\ny = """a *\n  b *\n  c"""\n' + plots) == [7, 11]
    assert lines(HEAD + '[propagate]\noutputs = [\n  "a"\n  "b",\n]\nseeed = 1') == [6, 9]
    assert lines(HEAD + '[equations]\ny = { formula = """max(a,\n  b=a)""", unit = "m"\nz = "q"') == [6, 7]
    pairs = "".join(f'[[correlated]]\nerrors = ["e", "f"]\nr = {r}\n' for r in (2, 0.5))
    assert [(x.line, x.place) for x in mistakes(HEAD + pairs)] == [(6, "correlated.1.r"), (8, "correlated.2")]


def test_other_files_name_their_own_lines(command):
    Path("curve.toml").write_text('[inputs]\nx = [1, 2, 3]\ny = 2 m\n[fit.f]\ny = "y"\nx = "x"')
    Path("part.toml").write_text(HEAD + '[propagate]\nbudgets = "c"\nseed = 1\nshow = 7')
    study = (
        f'include = "part.toml"\n{HEAD}[curves]\nf = "curve.toml"\ng = "curve.toml"\n[equations]\nz = "f(a)"'
    )
    assert [(x.file, x.line) for x in mistakes(study)] == [
        ("part.toml", 5),
        ("part.toml", 7),
        ("curve.toml", 3),
    ]
    status, out, err = command("run", "study.toml")
    assert (status, out, err.count("uq: error: ")) == (2, "", 3)
    assert err.split("\n")[2].startswith(
        "uq: error: study.toml: line 6: curves.f: curve.toml: line 3: not valid"
    )


def test_many_mistakes_are_cut_short_and_the_data_are_read_once(monkeypatch):
    calls, load_runs = [], _open.load_runs
    monkeypatch.setattr(_open, "load_runs", lambda *given: calls.append(1) or load_runs(*given))
    found = mistakes(
        'data.file = "runs.csv"\n' + "".join(f'equations.y{at} = "f(Flow)"\n' for at in range(30))
    )
    assert [x.line for x in found] == [*range(2, 22), None] and "more mistakes" in found[-1].message
    assert calls == [1]


def test_the_example_of_the_manual(command):
    page = (Path(__file__).parents[2] / "docs/study-file.md").read_text("utf-8")
    study, printed = re.search(r"(# mistaken.toml.*?)```\n\n```text\n(.*?)```", page, re.DOTALL).groups()
    Path("mistaken.toml").write_text(study)
    assert command("run", "mistaken.toml") == (2, "", printed)
