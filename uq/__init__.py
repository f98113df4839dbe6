"""Uncertainty budgets, correlation fits and Wilson plots for heat-transfer experiments.

The names in `__all__` are the public interface; every module below is private. They load on first use,
so that the command starts quickly.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from uq.exceptions import AnalysisError, InputError

if TYPE_CHECKING:
    from uq._rounding import format_uncertain
    from uq.data._datasets import load_dataset
    from uq.report._api import (
        plot_budget,
        plot_corner,
        plot_fit,
        plot_parity,
        plot_residuals,
        plot_trace,
        plot_uncertainty,
        plot_wilson,
        tables,
        write_report,
    )
    from uq.study._api import (
        calibrate,
        compare,
        fit,
        load_posterior,
        propagate,
        ratio,
        read_table,
        run_study,
        wilson_plot,
    )
    from uq.study._experiment import Experiment

__all__ = [
    "AnalysisError",
    "Experiment",
    "InputError",
    "calibrate",
    "compare",
    "fit",
    "format_uncertain",
    "load_dataset",
    "load_posterior",
    "plot_budget",
    "plot_corner",
    "plot_fit",
    "plot_parity",
    "plot_residuals",
    "plot_trace",
    "plot_uncertainty",
    "plot_wilson",
    "propagate",
    "ratio",
    "read_table",
    "run_study",
    "tables",
    "wilson_plot",
    "write_report",
]

# Cheapest first: a name comes from the first of these that has it.
_MODULES = ("uq._rounding", "uq.data._datasets", "uq.study._api", "uq.report._api")


def __getattr__(name: str) -> Any:
    for module in _MODULES if name in __all__ else ():
        if found := getattr(importlib.import_module(module), name, None):
            globals()[name] = found
            return found
    raise AttributeError(f"module 'uq' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
