"""Uncertainty budgets, correlation fits and Wilson plots for heat-transfer experiments.

The names in `__all__` are the public interface; every module below is private. They load on first use,
so that the command starts quickly.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

from uq.exceptions import AnalysisError, InputError

if TYPE_CHECKING:
    from uq._rounding import format_uncertain
    from uq.analyses._plots import plot_parity, plot_residuals
    from uq.analyses.calibrate._api import calibrate, load_posterior, plot_corner, plot_trace
    from uq.analyses.calibrate._posterior import Posterior
    from uq.analyses.calibrate._result import Calibration, GroupCalibration
    from uq.analyses.compare._api import compare
    from uq.analyses.compare._result import Comparison, Score
    from uq.analyses.fit._api import fit, plot_fit
    from uq.analyses.fit._result import Fit, GroupFit
    from uq.analyses.fit._shared import SharedConstant
    from uq.analyses.plan._api import plan
    from uq.analyses.plan._result import Plan
    from uq.analyses.propagate._api import plot_budget, plot_outputs, plot_uncertainty, propagate
    from uq.analyses.propagate._result import MonteCarlo, Output, Propagation
    from uq.analyses.ratio._api import ratio
    from uq.analyses.ratio._result import Ratio
    from uq.analyses.wilson._api import plot_wilson, wilson_plot
    from uq.analyses.wilson._result import GroupWilson, WilsonPlot
    from uq.data._api import read_table
    from uq.data._datasets import load_dataset
    from uq.notices._notice import Notice
    from uq.regression._parameter import Parameter
    from uq.report._api import tables, write_report
    from uq.report.formats._table import Table
    from uq.study._api import run_study
    from uq.study._experiment import Experiment
    from uq.study._result import StudyResult

__all__ = [
    "AnalysisError", "Calibration", "Comparison", "Experiment", "Fit", "GroupCalibration", "GroupFit",
    "GroupWilson", "InputError", "MonteCarlo", "Notice", "Output", "Parameter", "Plan", "Posterior", "Propagation",
    "Ratio", "Score", "SharedConstant", "StudyResult", "Table", "WilsonPlot", "calibrate", "compare", "fit",
    "format_uncertain", "load_dataset", "load_posterior", "plan", "plot_budget", "plot_corner", "plot_fit",
    "plot_outputs", "plot_parity", "plot_residuals", "plot_trace", "plot_uncertainty", "plot_wilson",
    "propagate", "ratio", "read_table", "run_study", "tables", "wilson_plot", "write_report",
]  # fmt: skip

_HOMES = {
    "_rounding": "format_uncertain",
    "analyses._plots": "plot_parity plot_residuals",
    "analyses.calibrate._api": "calibrate load_posterior plot_corner plot_trace",
    "analyses.calibrate._posterior": "Posterior",
    "analyses.calibrate._result": "Calibration GroupCalibration",
    "analyses.compare._api": "compare",
    "analyses.compare._result": "Comparison Score",
    "analyses.fit._api": "fit plot_fit",
    "analyses.fit._result": "Fit GroupFit",
    "analyses.fit._shared": "SharedConstant",
    "analyses.plan._api": "plan",
    "analyses.plan._result": "Plan",
    "analyses.propagate._api": "plot_budget plot_outputs plot_uncertainty propagate",
    "analyses.propagate._result": "MonteCarlo Output Propagation",
    "analyses.ratio._api": "ratio",
    "analyses.ratio._result": "Ratio",
    "analyses.wilson._api": "plot_wilson wilson_plot",
    "analyses.wilson._result": "GroupWilson WilsonPlot",
    "data._datasets": "load_dataset",
    "data._api": "read_table",
    "notices._notice": "Notice",
    "regression._parameter": "Parameter",
    "report._api": "tables write_report",
    "report.formats._table": "Table",
    "study._api": "run_study",
    "study._experiment": "Experiment",
    "study._result": "StudyResult",
}

if not TYPE_CHECKING:  # so that a type checker still reports a misspelt name

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names.split():
                globals()[name] = found = getattr(importlib.import_module(f"uq.{module}"), name)
                return found
        raise AttributeError(f"module 'uq' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
