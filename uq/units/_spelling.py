"""Units as people type them -> an expression that pint reads the way they meant it."""

from __future__ import annotations

import re

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_SYMBOLS = str.maketrans(
    {"º": "°", "˚": "°", "℃": "°C", "℉": "°F", "μ": "u", "µ": "u", "−": "-", "\u212a": "K"}
)

# Matched in any letter case. Prefixed symbols are left out, because mW is not MW.
_WORDS = {
    "degc": "degC", "celsius": "degC", "degf": "degF", "fahrenheit": "degF", "degr": "degR", "degk": "K",
    "delta_degc": "delta_degC", "delta_degf": "delta_degF", "kelvin": "K",
    "gpm": "(gallon/min)", "gph": "(gallon/h)", "lpm": "(L/min)", "lph": "(L/h)", "cfm": "(ft**3/min)",
    "fps": "(ft/s)", "lbm": "lb", "lbs": "lb", "lb": "lb", "btu": "Btu", "btuh": "(Btu/h)",
    "hr": "h", "hrs": "h", "sec": "s", "secs": "s", "min": "min", "mins": "min", "ft": "ft", "in": "inch",
    "gal": "gallon", "kg": "kg", "kw": "kW", "kj": "kJ", "kpa": "kPa", "bar": "bar", "rpm": "rpm",
    "psi": "psi", "psia": "psi", "psid": "psi", "bara": "bar", "kpaa": "kPa",
    "inhg": "inHg", "mmhg": "mmHg", "inwc": "(inch*water*standard_gravity)", "mmwc": "(mm*water*standard_gravity)",
}  # fmt: skip
_LETTERS = {"C": "degC", "F": "degF", "R": "degR"}  # never coulomb, farad or the gas constant here
_RUN_TOGETHER = r"(kg|lbm|lb|hr|ft|mol|cm|mm|m|g|h)(\d?)(?=(?:deg)?[KCFR]$|s$|hr?$|ft\d)"
_TOKEN = re.compile(r"(?P<word>[^\W\d]+|%)(?:(?:\^|\*\*)?(?P<power>-?\d+(?:\.\d+)?))?|\d+(?:\.\d+)?|\*\*|\S")

GAUGE = re.compile(r"(psi|bar|kPa|MPa|Pa)\s*(?:g|\(g\)|gauge|gage)", re.IGNORECASE)
TEMPERATURE_SCALES = ("degC", "degF")


def _tidy(text: str) -> str:
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda m: "^" + m[0].translate(_SUPERSCRIPTS), text.translate(_SYMBOLS))
    text = re.sub(r"(?:°|(?<![^\W\d])deg(?:rees?)?[ ._]*)\s*([CFKR])\b", r" deg\1", text, flags=re.IGNORECASE)
    text = re.sub(r"(?:Δ|delta[ _])\s*(?:deg)?([CF])\b", r"delta_deg\1", text)
    text = re.sub(r"\b(in|mm)\.?\s*H2O\b", r"\1wc", text, flags=re.IGNORECASE)
    text = re.sub(r"\b(in|mm)\.?\s+Hg\b", r"\1Hg", text, flags=re.IGNORECASE)
    text = re.sub(r"\b(sq|cu)\.?\s*(ft|in|m)\b", lambda m: m[2] + ("2" if m[1] == "sq" else "3"), text)
    text = re.sub(r"Pas\b", "Pa s", text)
    text = re.sub(r"\s*(\^|\*\*)\s*", r"\1", text)
    top, slash, bottom = text.replace("°", "deg").partition("/")
    if top.strip() != "m" or bottom.strip() != "ms":  # below a slash, mK is m K and kg/ms is a viscosity
        bottom = re.sub(r"[^\W\d]\w*", _split_word, bottom)
    return (top + slash + bottom).strip()


def _split_word(match: re.Match[str]) -> str:
    head = re.match(_RUN_TOGETHER, match[0])
    return f"{head[0]} {re.sub(r'.+', _split_word, match[0][head.end() :])}" if head else match[0]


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
            piece = _LETTERS.get(token["word"]) or _WORDS.get(token["word"].lower(), token["word"])
            piece = "percent" if piece == "%" else piece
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
