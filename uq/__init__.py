"""Uncertainty budgets, correlation fits and Wilson plots for heat-transfer experiments."""
