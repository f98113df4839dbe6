"""Private: formulas as trees, which are parsed, checked for dimensions and evaluated without `eval`."""
