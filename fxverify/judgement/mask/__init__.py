"""Whether the stored coefficients keep the gain within a mask, at every frequency."""
