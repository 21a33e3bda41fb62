"""Many trials at once, one in each vector lane, each beside its reference filters."""
