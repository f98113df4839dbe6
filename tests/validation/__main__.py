"""Prints the tables of docs/validation.md:

    python tests/validation nist | fits | wilson | bayes | laboratory | misjudged

A number after that sets how many campaigns make a row, and further words choose campaigns of the laboratory.
"""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from validation import campaigns, laboratory, misjudged, nist

import uq

# (what the row is called, campaign, its settings)
CASES = {
    "fits": [
        (
            f"{errors}, {runs} runs, scatter {scatter:.0%}",
            campaigns.power_law,
            {"runs": runs, "scatter": scatter, "errors": errors},
        )
        for errors in ("gains", "offsets")
        for runs in (6, 12, 50)
        for scatter in (0, 0.02, 0.06)
    ]
    + [(f"one outlier in {runs} runs", campaigns.robust, {"runs": runs}) for runs in (12, 50)],
    "wilson": [
        (f"{name}, scatter {scatter:.0%}", campaign, {"scatter": scatter, **settings})
        for name, campaign, settings in [
            ("classic", campaigns.classic_wilson, {}),
            ("classic, exponent fitted", campaigns.classic_wilson, {"exponent": "fit"}),
            ("modified", campaigns.modified_wilson, {}),
            ("two-sided, both exponents", campaigns.two_sided_wilson, {}),
            ("two-sided, constant", campaigns.two_sided_wilson, {"constant": True}),
        ]
        for scatter in (0, 0.01)
    ],
    "bayes": [
        (
            f"{errors}, {runs} runs, scatter {scatter:.0%}",
            campaigns.calibration,
            {"runs": runs, "scatter": scatter, "errors": errors},
        )
        for errors, runs, scatter in [("gains", 12, 0.04), ("offsets", 12, 0), ("offsets", 50, 0.04)]
    ],
}
COUNTS = {"fits": 2000, "wilson": 1000, "bayes": 300, "laboratory": 500, "misjudged": 300}
CASES["laboratory"] = [
    (getattr(laboratory, name), settings)
    for name, cases in {
        "days": [
            {},
            {"runs": 12, "count": 3},
            {"runs": 60, "count": 10},
            {"effect": 0.005},
            {"shuffled": True},
        ],
        "set_ups": [{}, {"count": 4, "readings": 2}, {"count": 15, "readings": 3, "effect": 0.01}],
        "fouling": [{}, {"shuffled": True}],
        "clean": [
            {},
            {"runs": 8, "scatter": 0.03},
            {"readings": 4, "scatter": 0.03},
            {"runs": 200, "scatter": 0.03},
        ],
        "noisy_x": [{}, {"runs": 15}, {"runs": 200}, {"ratio": 5, "error": 0.1}, {"scatter": 0.1}],
        "assumed_exponent": [{}, {"normal": True}, {"runs": 20, "limit": 0.02}],
        "wilson_days": [{}],
        "film": [{}, {"heat_flux": None}, {"power": 0}, {"power": 0, "heat_flux": None}],
        "zero_error": [{}, {"bend": 0.03}],
        "two_fits": [{}],
        "wander": [
            {},
            {"size": 0},
            {"samples": 1000, "size": 0.15, "memory": 100},
            {"size": 0.5, "memory": 150},
        ],
        "rounded": [{}, {"noise": 0.4}, {"noise": 0.7}, {"samples": 20}],
        "new_run": [{}],
        "small_rise": [{}, {"offset": 0.05}],
        "reconciled_duties": [{}, {"loss": 0.04}, {"loss": 0.15}],
    }.items()
    for settings in cases
]
CASES["misjudged"] = [
    (getattr(misjudged, name), settings)
    for name, cases in {
        "two_regimes": [{}, {"runs": 40}, {"at": 3.2, "exponents": (0.5, 0.6)}, {"kind": "calibrate"}],
        "wilson_regimes": [{}],
        "moving_zero": [{}, {"zero": 0.03}, {"zero": 0, "shift": 0.02}, {"kind": "calibrate"}],
        "wilson_tilts": [{}, {"tilt": 0}],
        "overstated_x": [{}, {"true": 0.08, "scatter": 0.02}],
        "uneven": [
            {},
            {"ends": (0.013, 0.04)},
            {"ends": (0.03, 0.03)},
            {"kind": "ols"},
            {"kind": "calibrate"},
        ],
        "stations": [{}, {"effect": 0, "tilt": 0.03}, {"effect": 0}, {"kind": "calibrate"}],
        "cooling": [
            {},
            {"wander": 0.05},
            {"wander": 0.03, "memory": 60},
            {"samples": 2000, "declared": False},
            {"wander": 0},
            {"kind": "calibrate"},
        ],
        "heat_loss": [{}, {"scatter": 0}],
        "by_subtraction": [{}, {"scatter": 0}],
    }.items()
    for settings in cases
]


def laboratory_row(kind, index, count):
    campaign, settings = CASES[kind][index]
    count //= 5 if settings.get("kind") == "calibrate" else 1
    figures = laboratory.summary(
        campaign, count // 4 if campaign is laboratory.new_run else count, index + 1, **settings
    )
    return f"{campaign.__name__} {settings}: " + ", ".join(f"{name} {x:.4g}" for name, x in figures.items())


def row(kind, index, count):
    if kind in ("laboratory", "misjudged"):
        return laboratory_row(kind, index, count)
    name, campaign, settings = CASES[kind][index]
    table = campaigns.coverage(campaign, count, seed=index + 1, **settings)
    cells = [
        ", ".join(f"{constant} {100 * share:.1f}" for constant, share in table[m].items()) for m in table
    ]
    return f"| {name} | {' | '.join(cells)} |"


def nist_rows():
    folder = Path(os.environ["UQ_REFERENCE_DATA"]) / "reference"
    for name in nist.NONLINEAR:
        cells = []
        for start in (2, 1):
            try:
                constants, errors, result = nist.nonlinear(folder, name, start)
                cells.append(
                    f"{constants:.1f} / {errors:.1f}"
                    + (" (warned)" if constants < 6 and result.warnings else "")
                )
            except uq.AnalysisError:
                cells.append("reported as failed")
        yield f"| {name} | {' | '.join(cells)} |"
    for name in nist.LINEAR:
        yield "| {} | {:.1f} / {:.1f} |".format(name, *nist.linear(folder, name))


if __name__ == "__main__":
    kind = sys.argv[1]
    if kind == "nist":
        print(*nist_rows(), sep="\n")
    else:
        count = int(sys.argv[2]) if len(sys.argv) > 2 else COUNTS[kind]
        with ProcessPoolExecutor() as pool:
            chosen = [
                i
                for i, case in enumerate(CASES[kind])
                if not sys.argv[3:] or case[0].__name__ in sys.argv[3:]
            ]
            for task in [pool.submit(row, kind, index, count) for index in chosen]:
                print(task.result(), flush=True)
