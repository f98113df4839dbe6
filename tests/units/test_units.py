"""Units as people type them. Factors are those of NIST SP 811, Appendix B."""

import itertools
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from uq.exceptions import InputError
from uq.units._unit import parse_quantity, parse_unit, pretty, si_unit

SPELLINGS = [
    ("W/(m^2*K)", 1, "W/m2K|W/m²°C|w/m2k|W/m2/K|W m-2 K-1|Wm-2K-1|W·m⁻²·K⁻¹|W/sq m K|W/(m^{2}K)"),
    ("W/(m^2*K)", 5.678263, "Btu/hr-ft2-F|BTU/hr.ft².°F|Btu/hrft2F|Btu/(h*ft^2*degF)"),
    ("W/(m^2*K)", 1.163, "kcal/hm2C|kcal/m2hC"),
    ("W/(m*K)", 1, "W/mK|W/m-K|w/mk|W/m°C"),
    ("J/(kg*K)", 1000, "kJ/kgK|kj/kgk|KJ/Kg K|J/gK|kJ/kg°C|KJ/KgK|KJ/KGK|kJ/kg*K|kJkg-1K-1"),
    ("J/(kg*K)", 4186.8, "kcal/kgC|cal/g°C|Kcal/KgK|kilocalorie/(kg*K)"),
    ("kg/m^3", 1, "Kgm-3|Kg/m3|kgm^-3"),
    ("kg/m^3", 1e-3, "gm-3|gm/m3"),
    ("m^2*K/W", 1, "m2KW-1|m2K/W|Km2/W|m²°C/W"),
    ("W/(m*K)", 1, "W/Km|W/m*K|J/msK|Wm-1K-1"),
    ("kg/s", 1, "kgs-1|Kg/S|kgs/s"),
    ("m/s", 1 / 3.6, "Km/h|kmh-1"),
    ("K/s", 1000, "K/ms"),
    ("K/s", 1e-3, "mK/s"),
    ("J", 1.355818, "ft-lb|lb-ft|ft*lbf|ft lbs"),
    ("J", 1, "Nm|N-m|N.m"),
    ("Pa*s", 47.88026, "lb-s/ft2|lbf s/ft2"),
    ("kg/mol", 1e-3, "kg/kgmol|lb/lbmol|lb/lb-mol|g/gmol"),
    ("Pa", 98066.5, "kg/cm2(a)|kg/cm2 abs"),
    ("Pa", 1e5, "bar d|bar A|bar(d)"),
    ("J/(kg*K)", 4186.8, "Btu/lbF|Btu/lbmR|Btu/lb-F"),
    ("m^2*K/W", 0.1761102, "hr-ft2-F/Btu"),
    ("kg/(m^2*s)", 1.356230e-3, "lbm/hr-ft2|lb/ft2hr"),
    ("kg/s", 1 / 3600, "kg/hr|KG/H|kg per hour"),
    ("m^3/s", 6.309020e-5, "GPM|gal/min|USGPM"),
    ("m^3/s", 1e-3 / 60, "LPM|L/Min|lit/min|l/m"),
    ("m^3/s", 1e-6 / 60, "ML/MIN|cc/min|ccm"),
    ("m/s", 1, "ms-1|m s-1|M/S"),
    ("m", 2.54e-5, "mil|mils"),
    ("Pa", 6894.757, "psia|PSI|psi (a)|psi abs|lb/in2"),
    ("Pa", 1e5, "bar(a)|bara|Bar"),
    ("Pa", 1e6, "MPa|Mpa|mpa"),
    ("Pa", 249.0889, "inH2O|in. H2O|in WC|in w.g."),
    ("Pa", 98066.5, "kg/cm2|kgf/cm²"),
    ("Pa*s", 1, "kg/ms|Ns/m2|Pa.s|Pas"),
    ("Pa*s", 1e-3, "cP|cp|mPa s|mPas"),
    ("W", 1, "w|Watts|WATTS"),
    ("W", 1e-3, "mW"),
    ("W", 1e6, "MW"),
    ("W", 293071.1, "MMBtu/hr"),
    ("V", 1, "Volts|VDC|v"),
    ("K", 1, "k|°K|Kelvin|ΔK|Δ°C"),
    ("", 0.01, "%|% RH|wt%|pct"),
]


@pytest.mark.parametrize(("si", "scale", "texts"), SPELLINGS)
def test_spellings(si, scale, texts):
    for text in texts.split("|"):
        unit = parse_unit(text)
        assert (si_unit(unit.dimension).text, unit.offset, unit.gauge) == (si, 0, False), text
        assert not unit.doubt
        assert unit.scale == pytest.approx(scale, rel=1e-6), text


@pytest.mark.parametrize(
    ("boiling", "texts"),
    [(100, "C|c|°C|℃|ºC|oC|deg C|DegC|degrees Celsius"), (212, "F|°F|deg F|Deg. F|oF|Fahrenheit")],
)
def test_temperatures(boiling, texts):
    for text in texts.split("|"):
        assert parse_unit(text).to_si(boiling) == pytest.approx(373.15), text
        assert parse_unit(text).as_difference().offset == 0


@pytest.mark.parametrize(
    "text", ["psig", "PSIG", "psi (g)", "barg", "mbarg", "kPa gauge", "kg/cm2(g)", "kg/cm2g", "inHg g"]
)
def test_gauge(text):
    assert parse_unit(text).gauge


REFUSED = "first|Re|gr|ton|TR|MBtu/hr|mw|Nm3/h|SCFM|N/A|dB|m^9^9^9|W/m2 deg|W/m-2"
REFUSED += "|inHg vac|nm3/h|sm3/h|NL/min|m3(n)/h|S/m|%FS"


@pytest.mark.parametrize("text", REFUSED.split("|"))
def test_unknown_or_ambiguous(text):
    with pytest.raises(InputError, match="unknown unit"):
        parse_unit(text)


def test_quantity():
    assert parse_quantity("0.1 K") == (0.1, parse_unit("K"))
    with pytest.raises(InputError, match="decimal point"):
        parse_quantity("0,1 K")


@pytest.mark.parametrize("text", ["mK/W", "J/Kmol", "kW(t)", "kg m"])
def test_a_doubtful_spelling_says_how_it_was_read(text):
    assert f"'{text}' is read as" in parse_unit(text).doubt


def test_a_pint_that_does_not_load_is_not_an_unknown_unit(monkeypatch):
    import sys

    from uq.units import _unit

    monkeypatch.setitem(sys.modules, "pint", None)
    monkeypatch.setattr(_unit, "_registry", _unit._registry.__wrapped__)
    with pytest.raises(ImportError, match="pint"):
        parse_unit("furlong")


# Each part's SI value, and the ways in which it is typed.
PARTS = {
    "energy": {
        1: "J j",
        1e3: "kJ KJ kj",
        1e6: "MJ",
        1055.056: "Btu BTU btu",
        4186.8: "kcal Kcal",
        4.1868: "cal",
    },
    "power": {1: "W w", 1e3: "kW KW kw", 1e-3: "mW", 1e6: "MW"},
    "mass": {1: "kg Kg KG", 1e-3: "g gm", 0.45359237: "lb lbm Lb"},
    "length": {1: "m M", 1e-2: "cm", 1e-3: "mm", 0.3048: "ft Ft", 0.0254: "in"},
    "time": {1: "s sec S", 60: "min", 3600: "h hr Hr"},
    "degree": {1: "K k C °C degC", 5 / 9: "F °F R degF"},
    "force": {1: "N", 1e3: "kN", 1e-3: "mN", 4.448222: "lbf"},
    "pressure": {1: "Pa", 1e3: "kPa KPa", 1e-3: "mPa", 1e5: "bar"},
    "litre": {1e-3: "L l", 1e-6: "mL ml"},
    "amount": {1: "mol", 1e3: "kmol kgmol"},
}
QUANTITIES = {
    "J/(kg*K)": "energy mass-1 degree-1", "J/kg": "energy mass-1", "J/K": "energy degree-1",
    "W/(m^2*K)": "power length-2 degree-1|energy time-1 length-2 degree-1",
    "W/(m*K)": "power length-1 degree-1|energy time-1 length-1 degree-1",
    "W/m^2": "power length-2|energy time-1 length-2", "W/K": "power degree-1", "W/m": "power length-1",
    "m^2*K/W": "length2 degree power-1|time length2 degree energy-1", "K/W": "degree power-1",
    "m*K/W": "length degree power-1", "kg/(m^2*s)": "mass length-2 time-1", "kg/s": "mass time-1",
    "Pa*s": "mass length-1 time-1|pressure time|force time length-2", "kg/m^3": "mass length-3|mass litre-1",
    "m/s": "length time-1", "m^2/s": "length2 time-1", "m^3/s": "length3 time-1|litre time-1",
    "m^3/kg": "length3 mass-1", "N/m": "force length-1", "Pa/m": "pressure length-1", "K/s": "degree time-1",
    "K/m": "degree length-1", "J/(mol*K)": "energy amount-1 degree-1", "W/m^3": "power length-3",
}  # fmt: skip
# Two parts that spell a symbol of their own are that symbol to any reader: k for kelvin and W make a kilowatt.
SYMBOLS = {"kW", "kg", "Kg", "km", "kM", "KM", "Cm", "CM", "Ccm", "hPa", "bars", "mWC", "MWC", "kmol"}


def typed(rng):
    """A compound unit as someone might type it, its SI unit, and its SI value."""
    si = rng.choice(list(QUANTITIES))
    parts, scale = [], 1.0
    for part in rng.choice(QUANTITIES[si].split("|")).split():
        kind = part.rstrip("-123")
        power = int(part[len(kind) :] or 1)
        size, spellings = rng.choice(list(PARTS[kind].items()))
        parts.append((rng.choice(spellings.split()), power))
        scale *= size**power
    rng.shuffle(parts)
    if any(f"{a}{b}" in SYMBOLS for (a, n), (b, _) in itertools.permutations(parts, 2) if abs(n) == 1):
        return typed(rng)
    joiner, mark = rng.choice(["", "", " ", ".", "·", "-", "*"]), rng.choice(["", "^", "**", "raised"])

    def joined(factors):
        def power(n):
            return str(n).translate(str.maketrans("-123", "⁻¹²³")) if mark == "raised" else f"{mark}{n}"

        return joiner.join(word + ("" if n == 1 else power(n)) for word, n in factors)

    above, below = [x for x in parts if x[1] > 0], [(word, -n) for word, n in parts if n < 0]
    forms = [joined([*above, *((word, -n) for word, n in below)])]
    if below:
        forms += [f"{joined(above)}/{joined(below)}", f"{joined(above)}/({joined(below)})"]
        forms.append("/".join([joined(above), *(joined([x]) for x in below)]))
    return rng.choice(forms), si, scale


def test_a_typed_unit_is_read_as_meant_or_refused():
    rng, refused, wrong = random.Random(1), 0, []
    for _ in range(5000):
        text, si, scale = typed(rng)
        try:
            unit = parse_unit(text)
        except InputError:
            refused += 1
            continue
        if unit.dimension != parse_unit(si).dimension or unit.scale != pytest.approx(scale, rel=1e-5):
            wrong.append(text)
    assert wrong == []
    assert refused < 150


@settings(max_examples=500)
@given(st.text(max_size=30) | st.text("mkgKWJsh()/*^-.123 °CF%\u00b2", max_size=14))
def test_any_text_is_a_unit_or_an_input_error(text):
    try:
        assert 0 < parse_unit(text).scale < float("inf")
    except InputError as error:
        assert "unknown unit" in str(error)


def test_micro_is_shown_as_a_greek_letter():
    shown = {
        "uV": "µV",
        "uPa*s": "µPa s",
        "um^2": "µm²",
        "W/(m^2*uV)": "W/(m² µV)",
        "10uA": "10µA",
        "um²": "µm²",
    }
    assert {text: pretty(text) for text in shown} == shown
    for text in ("Btu/h", "unitless", "usgpm", "us_ton", "cu m", "lumen", "u", "quantum"):
        assert pretty(text) == text


@pytest.mark.parametrize(
    ("spellings", "pascals"),
    [
        (["mm of Hg", "mm Hg", "mm-Hg", "MM OF HG", "millimetres of mercury"], 133.3224),
        (["cm of Hg", "cmHg"], 1333.224),
        (["in. of Hg", "inches of mercury", "inch Hg"], 3386.389),
        (["m of Hg"], 133322.4),
        (["mm of water", "mm of H2O", "mm of H₂O", "mmAq", "mm w.g."], 9.80665),
        (["inches of water column", "in of WC", "in. w.g."], 249.0889),
        (["ft of water", "feet of water"], 2989.067),
        (["m of water"], 9806.65),
    ],
)
def test_a_column_of_liquid_is_a_pressure(spellings, pascals):
    for unit in map(parse_unit, spellings):
        assert unit.dimension == parse_unit("Pa").dimension
        assert unit.to_si(1.0) == pytest.approx(pascals, rel=1e-6)
