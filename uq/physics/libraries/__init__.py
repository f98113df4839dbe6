"""The functions of the libraries ht and fluids, as correlations that formulas can call."""
