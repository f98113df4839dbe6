"""Prints the tables of docs/validation.md:  python tests/validation nist | fits | wilson | bayes"""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import campaigns
import nist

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
COUNTS = {"fits": 2000, "wilson": 1000, "bayes": 300}


def row(kind, index, count):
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
            for task in [pool.submit(row, kind, index, count) for index in range(len(CASES[kind]))]:
                print(task.result(), flush=True)
