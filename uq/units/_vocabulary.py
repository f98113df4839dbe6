"""The words that units are made of, and the dimensions that they usually add up to."""

from __future__ import annotations

import re

# Matched in any letter case. Symbols whose prefix could be milli or mega are left out, because mW is not MW.
_ALIASES = {
    "degC": "c degc celsius centigrade oc", "degF": "f degf fahrenheit", "degR": "degr rankine",
    "K": "k degk kelvin kelvins", "delta_degC": "delta_degc", "delta_degF": "delta_degf",
    "m": "m", "mm": "mm", "cm": "cm", "km": "km", "inch": "in", "ft": "ft", "thou": "mil mils",
    "s": "s sec secs", "ms": "msec", "min": "min mins", "h": "h hr hrs",
    "kg": "kg kgs", "g": "gm gms", "lb": "lb lbm lbs", "lbf": "lbf", "kgf": "kgf",
    "mol": "mol gmol", "kmol": "kmol kgmol", "mol*lb/g": "lbmol",
    "L": "l lit ltr", "mL": "ml cc", "gallon": "gal", "gallon/min": "gpm usgpm", "gallon/h": "gph",
    "L/min": "lpm", "L/h": "lph", "L/s": "lps", "mL/min": "ccm", "ft**3/min": "cfm",
    "ft**3/s": "cfs", "ft**3/h": "cfh", "ft/s": "fps", "ft/min": "fpm", "lb/ft**3": "pcf",
    "W": "w", "kW": "kw", "J": "j", "kJ": "kj", "kWh": "kwh", "hp": "hp", "kN": "kn",
    # pint's own calorie is the chemists'. Engineers' tables use the one that goes with the Btu.
    "cal_it": "cal calorie calories", "kilocal_it": "kcal kilocalorie kilocalories",
    "Btu": "btu", "Btu/h": "btuh", "kBtu": "kbtu", "megaBtu": "mmbtu", "kBtu/h": "mbh",
    "Pa": "pa", "kPa": "kpa kpaa", "hPa": "hpa", "bar": "bar bara", "mbar": "mbar mbara", "atm": "atm",
    "psi": "psi psia psid", "lbf/ft**2": "psf", "torr": "torr", "inHg": "inhg", "mmHg": "mmhg",
    "cmHg": "cmhg", "m*mmHg/mm": "mhg", "ft*inHg/inch": "fthg",
    "inch*kg/L*standard_gravity": "inwc", "ft*kg/L*standard_gravity": "ftwc",
    "mm*kg/L*standard_gravity": "mmwc", "cm*kg/L*standard_gravity": "cmwc", "m*kg/L*standard_gravity": "mwc",
    "cP": "cp", "cSt": "cst", "V": "v", "mV": "mv", "A": "amp amps", "mA": "ma", "ohm": "ohm ohms",
    "Hz": "hz", "kHz": "khz", "rpm": "rpm", "revolution/s": "rps", "revolution": "rev revs",
    "percent": "% pct", "dimensionless": "none unitless",
}  # fmt: skip
_WORDS = {alias: unit for unit, aliases in _ALIASES.items() for alias in aliases.split()}
_EXACT = {"R": "degR", "oF": "degF", "Mpa": "MPa", "MPA": "MPa"}  # R is never the gas constant here

# pint has a meaning for nearly every short word: Re is 10^27 electron charges, gr a grain, and MBtu a
# million Btu where an engineer means a thousand. So only these are passed on as they are.
_SHORT = re.compile(
    r"[numckM]?(?:[gJWNVAΩ]|Pa)|[nud]m|[num]s|[udc][lL]|mmol|G[JW]|GPa|[mM]?Wh|[mu]K|[mkM]ohm|MHz"
    r"|t|d|P|St|day|deg|rad|ppm|oz|yd|mi|mile|mph|kph|mps|ksi|dyn|erg|pi|week|year|days|thou|inch|foot"
    r"|feet|gram|hour|watt|volt|slug|mole|turn|dyne|bars|yard"
)

# What people run together with no sign between, as in kgK.
GLUED = re.compile(
    r"(?i:deg[KCFR]|kg|lb[mfs]?|gm|hr|min|sec|ft|in|[kcm]m|ml|(?:kg?|lb|g)?mol|k[WJ]|k?Pa|bar|Btu|k?cal|[mhskcflwj])"
    r"|[mM](?:W|J|Pa)|[mk]N|[gGRN]"
)
# Words that may also be two: mK is a millikelvin or a metre kelvin, and Km a kilometre or a kelvin metre.
# Where both readings make sense, the first kind is taken apart and the second is not.
RATHER_TWO = re.compile(r"mK|[mM]s|[mM]sec|Km|Kmol|(?i:lb|kg)F")
RATHER_ONE = re.compile(r"K[WJ]|[Kk]w|(?i:kgs|lb[sm]|gms?|btuh)")


_MEANINGFUL = """
    m m^2 m^3 m^4 1/m 1/m^2 s 1/s kg K 1/K mol A m/s m/s^2 m^2/s m^3/s kg/s kg/m kg/m^2 kg/m^3 m^3/kg kg*m^2
    kg/(m^2*s) kg/(m^3*s) N N/m Pa 1/Pa Pa*s Pa/m Pa/s Pa/K K/Pa J J/m J/K J/kg J/(kg*K) J/(m^3*K) J/(m^2*K)
    W W/m W/m^2 W/m^3 W/kg W/K W/(m*K) W/(m^2*K) W/(m^3*K) W/(m^2*K^4) W/(m^2*K^2) W/(m*K^2) W/(kg*K) K/W
    m*K/W m^2*K/W m^2*K/J K/s K/m K*s m/K m^2*K kg/(m^3*K) m^3/(kg*s) kg/J V V/K K/V V/m V/Pa V*m^2/W
    W/(m^2*V) ohm ohm*m ohm/m ohm/K A*s A/m^2 kg/mol mol/s mol/m^3 mol/kg m^3/mol mol/(m^2*s) J/mol J/(mol*K)
"""
# The quantities of a heat-transfer laboratory. They settle which reading of a spelling was meant.
MEANINGFUL = _MEANINGFUL.split()


def known_word(word: str) -> str | None:
    """pint's name for a symbol or a common word."""
    if known := _EXACT.get(word) or _WORDS.get(word.lower()):
        return known
    if _SHORT.fullmatch(word):
        return word
    return known_word(word.lower()) if _is_capitalised(word) else None


def long_word(word: str) -> str | None:
    """A word that is long enough to be left to pint."""
    return None if len(word) <= 4 else word.lower() if _is_capitalised(word) else word


def _is_capitalised(word: str) -> bool:
    """Watts, VOLTS."""
    return (word.istitle() and len(word) > 3 and "btu" not in word) or (word.isupper() and len(word) > 4)
