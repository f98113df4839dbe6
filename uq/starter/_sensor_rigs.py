"""The rigs with a row of thermometers: a heated rod, and a tube with stations."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping

from uq.starter._columns import Column
from uq.starter._rigs import (
    INLET_WORDS,
    OUTLET_WORDS,
    TEMPERATURE_WORDS,
    RigTemplate,
    Role,
    flow_label,
    flow_role,
    mass_flow_line,
    placeholder,
    placeholder_error,
)

_NUMBERED = re.compile(r"([a-z]+?)(\d+)([a-z]*)")
_WALL = re.compile(r"w|wall|surf|surface")
_FLUID = "b|bulk|fluid|water|coolant"
_FEWEST = 3  # two numbered thermometers are more likely an inlet and an outlet


def sensor_row(columns: list[Column], of_wall: bool) -> list[Column]:
    """The longest series of numbered temperatures, such as T1, T2, …; calibrated ones before raw ones."""
    series = defaultdict(list)
    for x in columns:
        if (
            x.usable
            and x.measures("K")
            and not x.unit.difference
            and (found := _NUMBERED.fullmatch(x.squashed))
        ):
            series[found[1], found[3]].append((int(found[2]), x))
    rows = {
        key: [x for _, x in sorted(row, key=lambda item: item[0])]
        for key, row in series.items()
        if len(row) >= _FEWEST
    }

    def rank(key: tuple[str, str]) -> tuple[bool, int, bool]:
        return of_wall and any(_WALL.search(part) for part in key), len(rows[key]), "cal" in key[1]

    return rows[max(rows, key=rank)] if rows else []


def _places(count: int, first: int, step: int) -> list[str]:
    return [f"{first + step * i} mm" for i in range(count)]


def rod(found: Mapping[str, Column], row: list[Column]) -> RigTemplate:
    probes = [f"T_rod{i}" for i in range(1, (len(row) or _FEWEST) + 1)]
    depths = [f"z{i}" for i in range(1, len(probes) + 1)]
    roles = {name: Role((), (), "") for name in probes}
    roles["T_fluid"] = Role(
        ("K",), (f"sat|saturation|pool|bath|liquid|{_FLUID}",), TEMPERATURE_WORDS,
        "; or, as an equation, \"saturation_temperature('Water', p)\"",
    )  # fmt: skip
    points = f"[{', '.join(depths)}], [{', '.join(probes)}]"
    places = _places(len(probes), 10 * len(probes), -10)
    return RigTemplate(
        roles,
        labels={
            **dict.fromkeys(probes, "temperature in the rod"),
            **dict.fromkeys(depths, "depth below the surface"),
            "T_fluid": "fluid temperature",
            "k_rod": "conductivity of the rod",
            "q": "heat flux",
            "T_surface": "surface temperature",
            "superheat": (r"\Delta T", "wall superheat"),
            "h": "heat transfer coefficient",
        },
        constants=[
            *(
                placeholder(z, f'"{place}"', f"that of {T}")
                for z, T, place in zip(depths, probes, places, strict=True)
            ),
            placeholder("k_rod", '"390 W/(m*K)"'),
        ],
        equations=[
            f'q = {{ formula = "k_rod * slope({points})", unit = "kW/m^2" }}',
            f'T_surface = "intercept({points})"',
            'superheat = "T_surface - T_fluid"',
            'h = "q / superheat"',
        ],
        errors=[
            placeholder_error("thermocouples", " ".join(probes), "0.5 K"),
            placeholder_error("fluid_thermometer", "T_fluid", "0.5 K"),
            placeholder_error("positions", " ".join(depths), "0.2 mm"),
            placeholder_error("rod_conductivity", "k_rod", "2 %"),
        ],
        outputs=["q", "T_surface", "superheat", "h"],
        plot={"x": "superheat", "y": "q"},
    )


def tube(found: Mapping[str, Column], row: list[Column]) -> RigTemplate:
    roles = {
        "flow": flow_role((), _FLUID),
        "T_in": Role(("K",), (INLET_WORDS,), f"{TEMPERATURE_WORDS}|{_FLUID}"),
        "T_out": Role(("K",), (OUTLET_WORDS,), f"{TEMPERATURE_WORDS}|{_FLUID}"),
    }
    count = len(row) or _FEWEST
    return RigTemplate(
        roles,
        labels={
            "flow": flow_label("flow", found.get("flow")),
            "T_in": "inlet temperature",
            "T_out": "outlet temperature",
            "T_wall": "wall temperature",
            "z": "distance from the start of heating",
            "fluid": "working fluid",
            "d_i": "inside diameter",
            "L": "heated length",
            "m_dot": "mass flow",
            "Q": "heat rate",
            "q": "heat flux",
            "T_bulk": "bulk temperature",
            "h": "local coefficient",
            "h_run": (r"\bar h", "mean coefficient"),
        },
        constants=[
            placeholder("fluid", '"Water"'),
            placeholder("d_i", '"10 mm"'),
            placeholder("L", f'"{100 * count} mm"'),
        ],
        equations=[
            mass_flow_line("m_dot", "flow", "density(fluid, T_in)", found),
            'Q = "m_dot * specific_heat(fluid, mean(T_in, T_out)) * (T_out - T_in)"',
            'q = "Q / (pi * d_i * L)"    # the same all along the tube',
            'T_bulk = "T_in + (T_out - T_in) * z / L"',
            'h = "q / (T_wall - T_bulk)"    # at each station; T_wall is taken to be that of the inner surface',
            'h_run = "q / average(T_wall - T_bulk, by=run)"',
        ],
        errors=[
            placeholder_error("wall_thermocouples", "T_wall", "0.3 K", 'per = "station", '),
            placeholder_error("thermometers", "T_in T_out", "0.1 K"),
            placeholder_error("flowmeter", "flow", "2 %"),
            placeholder_error("diameter", "d_i", "0.05 mm"),
        ],
        outputs=["Q", "h", "h_run"],
        stations={"T_wall": [x.column for x in row] or ["?"] * count, "z": _places(count, 50, 100)},
        plot={"x": "z", "y": "h", "by": "run"},
    )
