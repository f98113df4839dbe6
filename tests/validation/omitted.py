"""How often a fit names a reading that explains its residuals:  python tests/validation/omitted.py [CAMPAIGNS]

Each campaign has twenty idle channels, and the columns that a spreadsheet works out from the result.
"""

import sys

import numpy as np
import pandas as pd

import uq

ERRORS = {
    "wattmeter": {"on": "Q", "kind": "random", "u": "0.5 %"},
    "thermocouples": {"on": ["T_in", "T_wall"], "kind": "random", "u": "0.02 K"},
}


def _idle(rng, runs, flow):
    """Some are noise, some wander, some have spikes, and some follow the flow."""
    columns = {f"noise{i} [kPa]": 100 + rng.normal(0, 1, runs) for i in range(4)}
    columns |= {f"wide{i}": rng.uniform(1, 9, runs) for i in range(6)}
    columns |= {f"room{i} [degC]": 22 + np.cumsum(rng.normal(0, 1.5, runs)) for i in range(4)}
    columns |= {f"spiky{i}": rng.lognormal(0, 1, runs) for i in range(3)}
    return columns | {
        "setpoint": flow.round(2),
        "valve [%]": 30 * np.sqrt(flow / flow.mean()) * rng.normal(1, 0.005, runs),
        "dp [Pa]": flow**1.8 * rng.normal(1, 0.01, runs),
    }


def power_law(rng, runs, effect=0.0, scatter=0.03, cause="T_in", declared=True, days=0.0):
    """h = 40 G^0.8 varies by `effect`, as a standard deviation, with the inlet temperature or an idle channel."""
    G, T_in = rng.permutation(np.geomspace(100, 400, runs)), rng.uniform(20, 60, runs)
    idle = _idle(rng, runs, G)
    z = T_in if cause == "T_in" else idle[cause]
    shared = np.repeat(rng.normal(0, days, runs), 4)[:runs]
    true = 40 * G**0.8 * np.exp(effect * (z - z.mean()) / z.std() + rng.normal(0, scatter, runs) + shared)
    # The heater's power and the wall's temperature both answer to the scatter.
    dT = 10 * (true / (40 * G**0.8)) ** -rng.uniform()
    Q, T_wall = true * 0.1 * dT * rng.normal(1, 0.005, runs), T_in + dT + rng.normal(0, 0.02, runs)
    h = Q / (0.1 * (T_wall - T_in))
    derived = {
        "Nu": (h * 0.02 / (0.57 + 0.0015 * T_in)).round(1),
        "St": h / (4180 * G),
        "h_sheet": h.round(),
        "R": 1 / h,
        "dT [K]": T_wall - T_in,
        "q [W/m^2]": Q / 0.1,
        "ratio": h / (38 * G**0.8),
        "deviation [%]": 100 * (h / (40 * G**0.8) - 1),
    }
    frame = pd.DataFrame({"G": G, "Q [W]": Q, "T_in [degC]": T_in, "T_wall [degC]": T_wall} | derived | idle)
    experiment = uq.Experiment(
        frame,
        inputs={"A": "0.1 m^2"},
        equations={"h": "Q / (A * (T_wall - T_in))"},
        errors=ERRORS if declared else {},
    )
    return uq.fit(experiment, "h", "G")


def wilson(rng, runs, effect=0.0, scatter=0.02):
    """The water's h varies by `effect` with its inlet temperature, which the plot does not read."""
    V, T_in = rng.permutation(np.geomspace(0.5, 3, runs)), rng.uniform(10, 60, runs)
    h = 4000 * V**0.8 * np.exp(effect * (T_in - T_in.mean()) / T_in.std())
    U = np.exp(rng.normal(0, scatter, runs)) / (1 / h + 1 / 12000)
    derived = {
        "inverse": 1 / U,
        "h_o [W/(m^2*K)]": 1 / (1 / U - 1 / h),
        "Q [W]": 3 * U,
        "NTU": U / (9000 * V),
    }
    frame = pd.DataFrame({"V": V, "U [W/(m^2*K)]": U, "T_in [degC]": T_in} | derived | _idle(rng, runs, V))
    return uq.wilson_plot(frame, "U", {"water": {"shape": "V", "exponent": 0.8}, "vapor": {}})


def named(result):
    """The reading that the residuals are said to follow; empty if there is none."""
    said = "".join(x for x in result.warnings if "residuals follow" in x)
    return said.partition("residuals follow ")[2].partition(",")[0].strip("'")


def rates(campaign, count, runs, **settings):
    """The shares of the campaigns in which the true cause is named, and another reading."""
    cause = settings.get("cause", "T_in") if settings.get("effect") else None
    found = [named(campaign(np.random.default_rng([runs, seed]), runs, **settings)) for seed in range(count)]
    return found.count(cause) / count, sum(x not in ("", cause) for x in found) / count


CASES = [
    (power_law, {}),
    (power_law, {"declared": False}),
    (power_law, {"days": 0.05}),
    (wilson, {}),
    (power_law, {"effect": 0.06}),
    (power_law, {"effect": 0.12}),
    (power_law, {"effect": 0.12, "cause": "wide0"}),
    (wilson, {"effect": 0.12}),
]

if __name__ == "__main__":
    for own, given in CASES:
        found = {n: rates(own, int(sys.argv[1]) if sys.argv[1:] else 300, n, **given) for n in (7, 12, 30)}
        print(
            own.__name__,
            given,
            *(f"| {n} runs: {a:.1%} right, {b:.1%} wrong" for n, (a, b) in found.items()),
            flush=True,
        )
