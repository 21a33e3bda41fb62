"""Filters, graphs, structures, their linear model, and their realization in an arithmetic."""
