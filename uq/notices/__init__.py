"""Warnings and notes. `_notice` has the type, and the TOML files beside it define each code."""
