"""The tolerance classes of thermocouples and platinum thermometers.

The figures are those of ASTM E230, IEC 60584-1 and IEC 60751, as sensor makers reprint them.
"""

from __future__ import annotations

import re
from dataclasses import dataclass

from uq.exceptions import InputError
from uq.propagation._model import Tolerance

ICE_POINT = 273.15
# The least and greatest °C; the tolerance in K; or this fraction of t if that is greater, above 0 °C and below.
_THERMOCOUPLES = {
    "standard": {
        "T": (-200, 370, 1.0, 0.0075, 0.015), "J": (0, 760, 2.2, 0.0075, 0.0075), "E": (-200, 870, 1.7, 0.005, 0.01),
        "K": (-200, 1260, 2.2, 0.0075, 0.02), "N": (0, 1260, 2.2, 0.0075, 0.0075),
    },
    "special": {
        "T": (0, 370, 0.5, 0.004, 0.004), "J": (0, 760, 1.1, 0.004, 0.004), "E": (0, 870, 1.0, 0.004, 0.004),
        "K": (0, 1260, 1.1, 0.004, 0.004), "N": (0, 1260, 1.1, 0.004, 0.004),
    },
    "class 1": {
        "T": (-40, 350, 0.5, 0.004, 0.004), "J": (-40, 750, 1.5, 0.004, 0.004), "E": (-40, 800, 1.5, 0.004, 0.004),
        "K": (-40, 1000, 1.5, 0.004, 0.004), "N": (-40, 1000, 1.5, 0.004, 0.004),
    },
    "class 2": {
        "T": (-40, 350, 1.0, 0.0075, 0.0075), "J": (-40, 750, 2.5, 0.0075, 0.0075),
        "E": (-40, 900, 2.5, 0.0075, 0.0075), "K": (-40, 1200, 2.5, 0.0075, 0.0075),
        "N": (-40, 1200, 2.5, 0.0075, 0.0075),
    },
}  # fmt: skip
# The tolerance a + b |t|, and the range in °C of a wire-wound and of a film element.
_PLATINUM = {
    "AA": (0.1, 0.0017, (-50, 250), (0, 150)),
    "A": (0.15, 0.002, (-100, 450), (-30, 300)),
    "B": (0.3, 0.005, (-196, 600), (-50, 500)),
}
_THERMOCOUPLE = re.compile(
    r"(?:type )?([tjken])(?: type)?(?: (standard|special|class [12]))?(?: limits?(?: of error)?)?"
)
_THERMOMETER = re.compile(r"(?:pt ?\d+|rtd|prt|platinum)(?: (?:class )?(aa|a|b))?")


@dataclass(frozen=True)
class Sensor:
    name: str  # with the standard that defines it
    rule: str  # the tolerance, for people
    tolerance: Tolerance
    low: float  # °C
    high: float


def sensor_names() -> list[str]:
    grades = ["" if grade == "standard" else f" {grade}" for grade in _THERMOCOUPLES]
    couples = [f"type {letter}{grade}" for letter in "KTJEN" for grade in grades]
    return [*(f"Pt100 class {grade}{film}" for film in ("", " film") for grade in _PLATINUM), *couples]


def find_sensor(text: str) -> Sensor:
    words = " ".join(re.sub(r"[-,()]|\bthermocouple\b", " ", text.lower()).split())
    if found := _THERMOCOUPLE.fullmatch(words):
        letter, grade = found[1].upper(), found[2] or "standard"
        low, high, least, above, below = _THERMOCOUPLES[grade][letter]
        name = (
            f"IEC 60584-1 type {letter}, {grade}" if "class" in grade else f"ASTM E230 type {letter}, {grade}"
        )
        rule = f"{least:g} K or {100 * above:g} % of t" + (
            f" ({100 * below:g} % below 0 °C)" if below != above else ""
        )
        return Sensor(name, rule, Tolerance(((least, 0, 0), (0, above, below)), ICE_POINT), low, high)
    bare, is_film = re.subn(r" ?\b(thin )?film\b", "", re.sub(r" wire ?wound", "", words))
    if found := _THERMOMETER.fullmatch(bare.strip()):
        if not found[1]:
            raise InputError(f"'{text}' needs its class, AA, A or B, as in 'Pt100 class A'")
        a, b, *ranges = _PLATINUM[grade := found[1].upper()]
        name = f"IEC 60751 class {grade}, {'film' if is_film else 'wire-wound'}"
        return Sensor(
            name, f"{a:g} K + {b:g} |t|", Tolerance(((a, b, b),), ICE_POINT), *ranges[bool(is_film)]
        )
    raise InputError(
        f"unknown sensor '{text}'. Known are types T, J, K, E and N, as in 'type K', 'type T special' or "
        "'type K class 1', and 'Pt100 class AA', 'A' or 'B'. For any other, give its limit"
    )
