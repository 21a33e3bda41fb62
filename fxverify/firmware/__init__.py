"""A realization as firmware: C99 printed from its graph, and what that costs on a processor."""
