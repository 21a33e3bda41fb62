"""Measures, proofs and requirements. They return values, and never print, plot or write."""
