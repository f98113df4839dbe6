"""Every function of ht and fluids that is offered, against its docstring's examples called directly."""

import contextlib
import dis
import doctest
import functools
import inspect
import io
import math
import pickle
import sys
import types

import fluids
import ht
import numpy as np
import pytest
from pytest import approx

from uq._uncertain import Uncertain, plain, terms_of
from uq.experiment.functions._library import Library
from uq.formulas._dimensions import Checker, Kind
from uq.formulas._evaluate import Scope
from uq.formulas._tree import parse, unparse
from uq.physics.libraries._offered import library_entry, offered
from uq.units._unit import parse_unit

# For those whose docstrings have no call that a formula could make.
EXAMPLES = {
    "fluids.integrate_drag_sphere": "f(D=0.001, rhop=2200.0, rho=1.2, mu=1.78e-5, t=0.5, V=30.0)",
    "fluids.SA_partial_vertical_torispherical_head": "f(D=1.8, f=1.0, k=0.06, h=0.2)",
    "fluids.K_Souders_Brown_theoretical": "f(D=150e-6, Cd=0.5)",
    "fluids.K_Sounders_Brown_theoretical": "f(D=150e-6, Cd=0.5)",
    "fluids.gauge_from_t": "f(t=0.0127)",
    "fluids.t_from_gauge": "f(gauge=16)",
    "fluids.size_tee": "f(Q1=11.7, Q2=2.74, D=0.762, D2=0.3)",
    "ht.laminar_Q_const": "f()",
    "ht.laminar_T_const": "f()",
}
# These move in steps, so uq may find no slope and say so. It must not find a wrong one.
STEPPED = {"ht.Ntubes_HEDH", "ht.Ntubes_Perrys", "ht.Ntubes_VDI", "fluids.time_v_terminal_Stokes"}
STEPPED |= {"fluids.CSA_motor_efficiency", "fluids.VFD_efficiency"}


@functools.cache
def examples(name):
    """The arguments and result of each call."""
    package, short = name.split(".")
    function, calls = getattr(sys.modules[package], short), []

    def recorded(*args, **keywords):
        result = function(*args, **keywords)
        given = inspect.signature(function).bind(*args, **keywords).arguments
        calls.append(({key: x for key, x in given.items() if x is not None}, result))
        return result

    if name in EXAMPLES:
        eval(EXAMPLES[name], {"f": recorded})
        return calls
    names = vars(fluids) | vars(ht) | function.__globals__ | {function.__name__: recorded}
    for example in doctest.DocTestParser().get_examples(function.__doc__):
        with contextlib.suppress(ValueError, OverflowError), contextlib.redirect_stdout(io.StringIO()):
            exec(example.source, names)  # a few show an error
    return [(given, x) for given, x in calls if given.keys() <= library_entry(name).inputs.keys()]


def as_formula(entry, given):
    """The checked tree of a call, its library, and the SI values of its names."""
    units = {k: parse_unit(entry.inputs[k].unit) for k, x in given.items() if not isinstance(x, str | bool)}
    words = {
        k: k if k in units else str(x).lower() if isinstance(x, bool) else repr(x) for k, x in given.items()
    }
    library = Library()
    tree = library.expand(parse(f"{entry.name}({', '.join(f'{k}={x}' for k, x in words.items())})"))
    assert library.expand(parse(unparse(tree))) == tree
    kind = Checker({k: Kind(unit.dimension) for k, unit in units.items()}, library.functions).kind(tree)
    assert kind.dimension == parse_unit(entry.result).dimension
    return tree, library.functions, {k: unit.to_si(float(given[k])) for k, unit in units.items()}


def test_hundreds_are_offered_and_described():
    assert len(offered()) > 670
    assert [x.name for x in offered() if len(x.title) < 5 or not examples(x.name)] == []
    assert all(pickle.loads(pickle.dumps(x.function())).call == x.call for x in offered())


def test_each_gives_its_examples_alone_and_in_a_column_with_a_gap():
    wrong = []
    for entry in offered():
        for given, result in examples(entry.name):
            tree, functions, values = as_formula(entry, given)
            expected = parse_unit(entry.result).to_si(result)
            column = {key: np.array([x, np.nan]) for key, x in values.items()}
            found = Scope(values, functions).evaluate(tree), Scope(column, functions).evaluate(tree)
            wanted = [expected, expected, np.nan] if values else [expected] * 2
            if np.hstack(found) != approx(wanted, rel=1e-9, abs=0, nan_ok=True):
                wrong.append((entry.name, given, found, expected))
    assert wrong == []


def test_each_has_the_slopes_of_direct_differences():
    wrong, compared = [], 0
    for entry in offered():
        given, result = examples(entry.name)[0]
        tree, functions, values = as_formula(entry, given)
        slopes = {}
        for key in (key for key in values if entry.call.arguments[key].type is float and given[key]):
            with contextlib.suppress(Exception):  # an angle of a layout, say, has only a few values
                high, low = (
                    entry.call.function(**given | {key: given[key] * x}) for x in (1 + 2e-6, 1 - 2e-6)
                )
                if high - result == approx(result - low, rel=1e-3, abs=0):  # no kink, jump or noise
                    slopes[key] = parse_unit(entry.result).to_si(high - low) / 4e-6
        uncertain = {key: Uncertain(values[key], {key: values[key]}) for key in slopes}
        with np.errstate(all="ignore"):
            found = Scope(values | uncertain, functions).evaluate(tree)
        compared += len(slopes)
        if entry.name in STEPPED:
            slopes |= {key: np.nan for key, x in terms_of(found).items() if np.isnan(x)}
        if terms_of(found) != approx(slopes, rel=1e-3, abs=1e-7 * abs(plain(found)), nan_ok=True):
            wrong.append((entry.name, terms_of(found), slopes))
    assert wrong == [] and compared > 2500


@pytest.mark.parametrize(
    "name",
    [
        "ht.fin_efficiency_Kern_Kraus",
        "ht.Stephan_Abdelsalam",
        "ht.Lehrer",
        "ht.Stein_Schmidt",
        "ht.R_to_k",
        "ht.h_boiling_Amalfi",
        "ht.turbulent_entry_Hausen",
        "ht.Nu_plate_Kumar",
        "fluids.SA_from_h",
        "fluids.Dean",
        "fluids.pdf_lognormal",
        "fluids.dP_Reader_Harris_Gallagher_wet_venturi_tube",
    ],
)
def test_corrected_units_make_the_function_homogeneous(name):
    """A change of the base units that keeps gravity's number must change the result as its unit says."""

    def factor(unit):
        return math.prod(map(pow, (1.05, 1.1**2, 1.1, 1.07), parse_unit(unit).dimension))

    entry = library_entry(name)
    given, result = examples(name)[0]
    given = {key: x.default for key, x in entry.call.arguments.items()} | given
    numbers = [key for key, x in entry.call.arguments.items() if x.type is float and given[key] is not None]
    scaled = {key: given[key] * factor(entry.inputs[key].unit) for key in numbers}
    assert entry.call.function(**given | scaled) == approx(result * factor(entry.result), rel=1e-6)


def _outside_effects(function, seen):
    """The names by which it, or a function of the libraries that it names, could reach beyond its arguments."""
    if function in seen or not function.__module__.startswith(("ht.", "fluids.")):
        return set()
    seen.add(function)
    found, codes = set(), [function.__code__]
    for code in codes:
        codes += [x for x in code.co_consts if isinstance(x, types.CodeType)]
        found |= {"open", "load", "os", "urlopen", "socket", "eval", "exec", "globals"} & set(code.co_names)
        # fluids.numerics keeps in globals the SciPy functions that it has imported.
        if function.__module__ != "fluids.numerics" and dis.opmap["STORE_GLOBAL"] in code.co_code[::2]:
            found.add("global")
        for other in filter(inspect.isfunction, map(function.__globals__.get, code.co_names)):
            found |= _outside_effects(other, seen)
    return found


def test_none_touches_files_the_network_or_global_state():
    seen = set()
    assert {x.name: found for x in offered() if (found := _outside_effects(x.call.function, seen))} == {}
    assert _outside_effects(ht.Ntubes, set()) >= {"load", "global"}
