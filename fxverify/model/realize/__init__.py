"""A structure and an arithmetic applied to a filter: every integer and binary point that firmware needs."""
