"""Exact expressions in the samples, and the identities that simplify them."""
