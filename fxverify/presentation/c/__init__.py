"""A realization as firmware: C99 printed from its graph, a self-test, and its coefficients as tables."""
