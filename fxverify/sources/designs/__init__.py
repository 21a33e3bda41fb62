"""Ideal filters: named designs, discretization, conversion from other libraries, and cascade arrangements."""
