"""The linear model of a graph: what it would do if no quantizer rounded or overflowed."""
