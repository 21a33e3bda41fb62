"""Bit-exact simulation: a plain interpreter, and compiled kernels that must agree with it."""
