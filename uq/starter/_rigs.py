"""What a template of `uq init` is, and those of a condenser and an exchanger."""

from __future__ import annotations

import itertools
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from uq.physics._effectiveness import BY_SIDE
from uq.starter._columns import Column
from uq.starter._labels import Labels

_LONGEST_HEADER = 60
INLET_WORDS, OUTLET_WORDS = "in|inlet|entering", "out|outlet|exit|leaving"
TEMPERATURE_WORDS, FLOW_WORDS = "t|temp|temperature", "m|v|q|f|dot|mass|vol|volume|volumetric|flow|rate"
_COOLANT = "w|cw|water|coolant|cooling|cold|tube|side"  # not c, which may be the condensate
_STREAM = "w|water|fluid|side|stream"


@dataclass(frozen=True)
class Role:
    """A column plays it only if every word of its name is expected, so 'Makeup flow' is no coolant flow."""

    units: tuple[str, ...]  # it has the dimension of one of these; none for one of a row of thermometers
    required: tuple[str, ...]  # a word from each
    allowed: str
    hint: str = ""  # for the user, if no column is found

    def suits(self, x: Column) -> bool:
        if not any(map(x.measures, self.units)) or x.unit.difference or len(x.squashed) > _LONGEST_HEADER:
            return False
        other = f"(?:{self.allowed})*"
        return any(
            re.fullmatch(other + "".join(f"(?:{words}){other}" for words in order), x.squashed)
            for order in itertools.permutations(self.required)
        )


@dataclass(frozen=True)
class RigTemplate:
    """Its lines are TOML. One is switched on only if all the names that it mentions are."""

    roles: dict[str, Role]
    labels: Labels
    constants: list[str]
    equations: list[str]
    errors: list[str]
    outputs: list[str]
    expect: dict[str, int] = field(default_factory=dict)
    wilson: list[str] = field(default_factory=list)
    optional: tuple[str, ...] = ()  # roles that the rig can do without
    stations: dict[str, list[str]] = field(default_factory=dict)
    plot: dict[str, str] = field(default_factory=dict)


def flow_role(required: tuple[str, ...], allowed: str) -> Role:
    return Role(("kg/s", "m^3/s"), required, f"{FLOW_WORDS}|{allowed}", "; a mass or a volume flow")


def flow_label(meaning: str, column: Column | None, *side: str) -> tuple[str, str]:
    if column and not column.measures("kg/s"):
        return r"\dot V" + "".join(f"_{{{x}}}" for x in side), meaning
    return rf"\dot m_{{{','.join([*side, 'read'])}}}", f"{meaning} as read"


def mass_flow_line(name: str, flow: str, density: str, found: Mapping[str, Column]) -> str:
    if flow not in found:
        return f'{name} = "{flow}"    # for a volume flow: "{flow} * {density}"'
    return f'{name} = "{flow}"' if found[flow].measures("kg/s") else f'{name} = "{flow} * {density}"'


def placeholder_error(name: str, on: str, size: str, more: str = "") -> str:
    on = ", ".join(f'"{word}"' for word in on.split())
    return f'{name} = {{ on = [{on}], kind = "systematic", {more}expanded = "{size}", placeholder = true }}'


def placeholder(name: str, value: str, remark: str = "") -> str:
    """`value` is TOML."""
    return f"{name} = {{ value = {value}, placeholder = true }}" + (f"    # {remark}" if remark else "")


_CONDENSER: Labels = {
    "T_in": "coolant inlet temperature",
    "T_out": "coolant outlet temperature",
    "T_sat": "saturation temperature",
    "p_steam": "steam pressure",
    "coolant": "coolant",
    "tubes": ("N", "number of tubes"),
    "d_o": "outside diameter",
    "d_i": "inside diameter",
    "L": "tube length",
    "k_wall": "conductivity of the wall",
    "Re_exponent": ("n", "exponent of Re"),
    "h_i_factor": ("f_h", "factor on the inside coefficient"),
    "T_mean": "mean coolant temperature",
    "m_dot": "coolant mass flow",
    "Q": "heat rate",
    "UA": "overall conductance",
    "U_o": "overall coefficient",
    "R_wall": "wall resistance",
    "Re": "Reynolds number of the coolant",
    "h_i": "inside coefficient",
    "h_o": "condensing coefficient",
}


def condenser(found: Mapping[str, Column], _: list[Column]) -> RigTemplate:
    by_pressure = "p_steam" in found and "T_sat" not in found
    roles = {
        "flow": flow_role((), _COOLANT),
        "T_in": Role(("K",), (INLET_WORDS,), f"{TEMPERATURE_WORDS}|{_COOLANT}"),
        "T_out": Role(("K",), (OUTLET_WORDS,), f"{TEMPERATURE_WORDS}|{_COOLANT}"),
        "T_sat": Role(
            ("K",), ("sat|saturation|condensing|steam|vapor|vapour",), f"{TEMPERATURE_WORDS}|steam|vapor|vapour",
            "; or, as an equation, \"saturation_temperature('R134a', p)\"",
        ),
        "p_steam": Role(("Pa",), ("steam",), "p|press|pressure|sat|shell|abs"),
        "d_o": Role(("m",), ("do|od|dout|douter|outerdiameter|outsidediameter",), "tube"),
        "d_i": Role(("m",), ("di|id|din|dinner|innerdiameter|insidediameter",), "tube"),
        "L": Role(("m",), ("length|l",), "tube"),
    }  # fmt: skip
    geometry = {"d_o": "19.05 mm", "d_i": "16.56 mm", "L": "1 m", "k_wall": "390 W/(m*K)"}
    missing = {name: size for name, size in geometry.items() if name not in found}
    return RigTemplate(
        roles,
        {**_CONDENSER, "flow": flow_label("coolant flow", found.get("flow"))},
        constants=[
            placeholder("coolant", '"Water"'),
            placeholder("tubes", "1", "how many share the flow, in one pass"),
            *(placeholder(name, f'"{size}"') for name, size in missing.items()),
            "Re_exponent = 0.8    # assumed by the Wilson plot",
            "h_i_factor = 1    # carries the error of the tube-side correlation",
        ],
        equations=[
            *(["T_sat = \"saturation_temperature('Water', p_steam)\""] if by_pressure else []),
            'T_mean = "mean(T_in, T_out)"',
            mass_flow_line("m_dot", "flow", "density(coolant, T_in)", found),
            'Q = "m_dot * specific_heat(coolant, T_mean) * (T_out - T_in)"',
            'UA = "Q / lmtd(T_sat - T_in, T_sat - T_out)"',
            'U_o = "UA / (tubes * pi * d_o * L)"',
            'R_wall = "wall_resistance(d_o, d_i, k_wall, L) * pi * d_o * L"',
            'Re = "4 * m_dot / (tubes * pi * d_i * viscosity(coolant, T_mean))"',
            'h_i = "h_i_factor * gnielinski(Re, prandtl(coolant, T_mean)) * conductivity(coolant, T_mean) / d_i"',
            'h_o = "1 / (1 / U_o - R_wall - d_o / (d_i * h_i))"    # by subtraction',
        ],
        errors=[
            placeholder_error("thermometers", "T_in T_out", "0.1 K"),
            placeholder_error("pressure_gauge", "p_steam", "1 %")
            if by_pressure
            else placeholder_error("vapor_thermometer", "T_sat", "0.1 K"),
            placeholder_error("flowmeter", "flow", "2 %"),
            placeholder_error("diameters", "d_o d_i", "0.05 mm"),
            placeholder_error("tube_length", "L", "1 mm"),
            placeholder_error("wall_conductivity", "k_wall", "5 %"),
            placeholder_error("tube_correlation", "h_i_factor", "10 %"),
            'exponent = { on = "Re_exponent", kind = "systematic", limit = 0.05, placeholder = true }',
        ],
        outputs=["Q", "UA", "U_o", "h_o"],
        wilson=[
            "[wilson.tube]    # finds both sides from a range of coolant flows, without trusting h_i",
            'overall = "U_o"',
            'wall = "R_wall"',
            'heat_flux = "Q / (tubes * pi * d_o * L)"',
            'sides.coolant = { form = "dittus_boelter", exponent = "Re_exponent", fluid = "coolant", '
            'temperature = "T_mean", role = "cold", diameter = "d_i", mass_flow = "m_dot / tubes", '
            'area_ratio = "d_o / d_i" }',
            "sides.vapor = {}    # the same h in every run; for a film that follows the heat flux, use the next line",
            '#sides.vapor = { form = "nusselt", fluid = "Water", temperature = "T_sat", diameter = "d_o" }',
        ],
        optional=("p_steam", "d_o", "d_i", "L", *(["T_sat"] if by_pressure else [])),
    )


def exchanger(found: Mapping[str, Column], _: list[Column]) -> RigTemplate:
    roles, equations, errors = {}, [], []
    labels: dict[str, str | tuple[str, str]] = {
        "arrangement": "flow arrangement",
        "shells": ("N", "number of shells"),
        "Q": "mean heat rate",
        "imbalance": (r"\delta_Q", "heat balance error"),
        "dT_lm": "log-mean temperature difference",
        "F_lm": "correction factor of the LMTD",
        "UA": "overall conductance",
    }
    for side, words, change in (
        ("hot", "h|hot|warm", "{0} - {1}"),
        ("cold", "c|cold|cool|cooling", "{1} - {0}"),
    ):
        flow, ends, fluid = f"flow_{side}", (f"T_{side}_in", f"T_{side}_out"), f"fluid_{side}"
        roles[flow] = flow_role((words,), _STREAM)
        labels |= {
            flow: flow_label(f"{side} flow", found.get(flow), side),
            fluid: f"{side} fluid",
            f"m_{side}": (rf"\dot m_{{{side}}}", f"{side} mass flow"),
            f"Q_{side}": f"heat rate of the {side} side",
        }
        for name, end, place in zip(
            ends, (f"i|{INLET_WORDS}", f"o|{OUTLET_WORDS}"), ("inlet", "outlet"), strict=True
        ):
            roles[name] = Role(("K",), (words, end), f"{TEMPERATURE_WORDS}|{_STREAM}")
            labels[name] = f"{side} {place} temperature"
        equations += [
            mass_flow_line(f"m_{side}", flow, f"density({fluid}, {ends[0]})", found),
            f'Q_{side} = "m_{side} * specific_heat({fluid}, mean({", ".join(ends)})) * ({change.format(*ends)})"',
        ]
        errors += [
            placeholder_error(f"{side}_thermometers", " ".join(ends), "0.1 K"),
            placeholder_error(f"{side}_meter", flow, "2 %"),
        ]
    return RigTemplate(
        roles,
        labels,
        constants=[
            *(placeholder(f"fluid_{side}", '"Water"') for side in ("hot", "cold")),
            placeholder("arrangement", '"counterflow"', f"or {', '.join(BY_SIDE[1:])}"),
            "shells = 1    # how many are in series, for shell_and_tube",
        ],
        equations=[
            *equations,
            'Q = "mean(Q_hot, Q_cold)"',
            'imbalance = { formula = "(Q_hot - Q_cold) / Q", unit = "%" }',
            'dT_lm = "lmtd(T_hot_in - T_cold_out, T_hot_out - T_cold_in)"    # always that of counterflow',
            'F_lm = "lmtd_correction(T_hot_in, T_hot_out, T_cold_in, T_cold_out, arrangement, shells)"',
            'UA = "Q / (F_lm * dT_lm)"',
        ],
        errors=errors,
        outputs=["Q_hot", "Q_cold", "imbalance", "UA"],
        expect={"imbalance": 0},
    )
