"""Figures of one case, from its linear model or its simulation."""
