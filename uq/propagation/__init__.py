"""Private: errors, uncertain columns, budgets and Monte Carlo."""
