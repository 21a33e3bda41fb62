"""Interpret IR under limits. What depends on a sample is an expression, and all else is a number."""
