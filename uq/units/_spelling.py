"""Units as people type them -> an expression that pint reads the way they meant it."""

from __future__ import annotations

import re

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_SYMBOLS = str.maketrans(
    {"º": "°", "˚": "°", "℃": "°C", "℉": "°F", "μ": "u", "µ": "u", "−": "-", "–": "-", "—": "-", "₂": "2"}
    | {"\u212a": "K", "\u2126": "Ω", "∆": "Δ", "∙": "·", "•": "·", "{": "", "}": "", "[": "(", "]": ")"}
)

# Matched in any letter case. Symbols whose prefix could be milli or mega are left out, because mW is not MW.
_ALIASES = {
    "degC": "c degc celsius centigrade oc", "degF": "f degf fahrenheit", "degR": "degr rankine",
    "K": "k degk kelvin kelvins", "delta_degC": "delta_degc", "delta_degF": "delta_degf",
    "m": "m", "mm": "mm", "cm": "cm", "inch": "in", "ft": "ft", "thou": "mil mils",
    "s": "s sec secs", "ms": "msec", "min": "min mins", "h": "h hr hrs",
    "kg": "kg kgs", "g": "gm gms", "lb": "lb lbm lbs", "lbf": "lbf", "kgf": "kgf",
    "L": "l lit ltr", "mL": "ml cc", "gallon": "gal", "(gallon/min)": "gpm usgpm", "(gallon/h)": "gph",
    "(L/min)": "lpm", "(L/h)": "lph", "(L/s)": "lps", "(mL/min)": "ccm", "(ft**3/min)": "cfm",
    "(ft**3/s)": "cfs", "(ft**3/h)": "cfh", "(ft/s)": "fps", "(ft/min)": "fpm", "(lb/ft**3)": "pcf",
    "W": "w", "kW": "kw", "J": "j", "kJ": "kj", "kWh": "kwh", "hp": "hp", "kcal": "kcal",
    "Btu": "btu", "(Btu/h)": "btuh", "kBtu": "kbtu", "megaBtu": "mmbtu", "(kBtu/h)": "mbh",
    "Pa": "pa", "kPa": "kpa kpaa", "hPa": "hpa", "bar": "bar bara", "mbar": "mbar mbara", "atm": "atm",
    "psi": "psi psia psid", "(lbf/ft**2)": "psf", "torr": "torr", "inHg": "inhg", "mmHg": "mmhg",
    "(inch*kg/L*standard_gravity)": "inwc", "(ft*kg/L*standard_gravity)": "ftwc",
    "(mm*kg/L*standard_gravity)": "mmwc", "(cm*kg/L*standard_gravity)": "cmwc",
    "(m*kg/L*standard_gravity)": "mwc",
    "cP": "cp", "cSt": "cst", "V": "v vdc vac", "mV": "mv", "A": "amp amps", "mA": "ma", "ohm": "ohm ohms",
    "Hz": "hz", "kHz": "khz", "rpm": "rpm", "revolution": "rev", "percent": "% pct",
    "dimensionless": "none unitless",
}  # fmt: skip
_WORDS = {alias: unit for unit, aliases in _ALIASES.items() for alias in aliases.split()}
_EXACT = {"R": "degR", "oF": "degF", "Mpa": "MPa", "MPA": "MPa"}  # R is never the gas constant here
# pint has a meaning for nearly every short word: Re is 10^27 electron charges, gr a grain, and MBtu a
# million Btu where an engineer means a thousand. So only these are passed on as they are.
_SHORT = re.compile(
    r"[numckM]?(?:[gJWNVAΩ]|Pa)|[nudk]m|[num]s|[udc][lL]|[mk]?mol|G[JW]|GPa|[mM]?Wh|[mu]K|[mkM]ohm|MHz"
    r"|t|d|P|St|cal|day|deg|rad|ppm|oz|yd|mi|mile|mph|kph|mps|cmHg|ksi|dyn|erg|pi|week|year|days|thou|inch|foot"
    r"|feet|gram|hour|watt|volt|slug|mole|turn|dyne|bars|yard"
)
_FACTOR = r"deg[KCFR]|kg|lbm|lb|hr|ft|mol|sec|cm|mm|kW|kJ|Pa|Btu|BTU|[mghsKkCFRWJN]"
_TOKEN = re.compile(r"(?P<word>[^\W\d]+|%)(?:(?:\^|\*\*)?(?P<power>-?\d+(?:\.\d+)?))?|\d+(?:\.\d+)?|\*\*|\S")

# Whole units whose parts, read one by one, would say something else.
_IDIOMS = {
    r"kg\s*/\s*cm\^?2": "kgf/cm2",
    r"lbs?\s*/\s*in\^?2": "psi",
    r"l/m": "L/min",
    r"ms\^?(-[12])": r"m s\1",
    r"%\s*(?:rh|wt|vol|w/w|v/v)|(?:rh|wt|vol|mol)\.?\s*%": "%",
    r"(\w+?)\s*(?:\(a\)|\(?abs(?:olute)?\.?\)?)|(psi|bar) a": r"\1\2",
    r"(?-i:mpa)": "MPa",
    r"(?-i:Nm\^?3).*|n/a|a\.?u\.?": "?",  # a normal cubic metre depends on whose normal it is
    r'"|″': "inch",
    r"-": "dimensionless",
    r"(/.+)": r"1\1",
}
_PHRASES = {
    r"(?:°|\bdeg(?:rees?)?[ ._]*)\s*(?=celsius|centigrade|fahrenheit|kelvin|rankine)": " ",
    r"(?:°|\bo (?=[CF])|(?<![^\W\d])deg(?:rees?)?[ ._]*)\s*([CFKR])\b": r" deg\1",
    r"(?:Δ|delta[ _])\s*(?:deg)?([CF])\b": r"delta_deg\1",
    r"(?:Δ|delta[ _])\s*(?:deg)?K\b": "delta_degC",
    r"\b(in|mm|cm|ft|m)\.?\s*(?:H2O\b|w\.?[cg]\b\.?)": r"\1wc",
    r"\b(in|mm|cm)\.?\s+Hg\b": r"\1Hg",
    r"\bsq\.?\s*(ft|in|m|cm|mm)\b": r"\g<1>2",
    r"\bcu\.?\s*(ft|in|m|cm)\b": r"\g<1>3",
    r"(?-i:Pas)\b": "Pa s",
    r"\s+per\s+": "/",
    r"\s*(\^|\*\*)\s*": r"\1",
}

GAUGE = re.compile(r"(psi|m?bar|kPa|MPa|Pa)[\s,_-]*(?:g|gauge|gage|\((?:g|gauge|gage)\))", re.IGNORECASE)
TEMPERATURE_SCALES = ("degC", "degF")


def _tidy(text: str) -> str:
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda m: "^" + m[0].translate(_SUPERSCRIPTS), text.translate(_SYMBOLS))
    for phrase, meaning in _PHRASES.items():
        text = re.sub(phrase, meaning, text, flags=re.IGNORECASE)
    for idiom, meaning in _IDIOMS.items():
        if whole := re.fullmatch(idiom, text.strip(), re.IGNORECASE):
            text = whole.expand(meaning)
    text = text.replace("°", "deg").strip()
    if text.isalpha() and text not in ("Nm", "Ns"):
        return text
    top, slash, bottom = text.partition("/")
    bottom = re.sub(r"\b(m(?=[Kk]\b)|lb(?=F\b))", r"\1 ", bottom)  # not millikelvin or pound-force
    if top.strip().lower() in ("kg", "g"):  # a viscosity, not a flow per millisecond
        bottom = re.sub(r"\bms\b", "m s", bottom)
    return re.sub(r"[^\W\d]+", _split_word, top + slash + bottom)


def _split_word(match: re.Match[str]) -> str:
    """kgK -> kg K."""
    factors = re.findall(_FACTOR, match[0])
    return (
        " ".join(factors)
        if _word(match[0], strict=True) == "?" and "".join(factors) == match[0]
        else match[0]
    )


def _word(word: str, strict: bool = False) -> str:
    """pint's name for one word, or '?', which it refuses. Unless `strict`, long names are left to pint."""
    if known := _EXACT.get(word) or _WORDS.get(word.lower()):
        return known
    if _SHORT.fullmatch(word):
        return word
    if word.istitle() and len(word) > 3 and "btu" not in word or word.isupper() and len(word) > 4:
        return _word(word.lower(), strict)  # Watts, VOLTS
    return word if len(word) > 4 and not strict else "?"


def respell(text: str) -> str:
    """Spell a unit for pint.

    Factors joined by a space, dot or hyphen bind tighter than a slash, so Btu/hr-ft2-F is
    Btu/(h ft² °F). A star keeps its arithmetic meaning. In a compound unit a degree is a difference.
    """
    tokens = list(_TOKEN.finditer(_tidy(text)))
    out: list[str] = []
    open_slash = [False]  # for each level of brackets: is there a denominator to close?

    def close() -> None:
        if open_slash[-1]:
            out.append(")")
            open_slash[-1] = False

    for token in tokens:
        piece = token[0]
        if token["word"]:
            piece = _word(token["word"])
            if piece in TEMPERATURE_SCALES and (len(tokens) > 1 or token["power"]):
                piece = "delta_" + piece
            piece += f"**({token['power']})" if token["power"] else ""
        elif piece in "-.·⋅×" and not (out and out[-1] in ("**", "(")):
            continue
        piece = "**" if piece == "^" else piece
        if piece in ("*", "/", ")"):
            close()
        elif piece != "**" and out and out[-1] not in ("*", "**", "(", "/(", "-"):
            out.append("*")
        if piece == "(":
            open_slash.append(False)
        elif piece == ")" and len(open_slash) > 1:
            open_slash.pop()
        elif piece == "/":
            piece, open_slash[-1] = "/(", True
        out.append(piece)
    close()
    return "".join(out)
