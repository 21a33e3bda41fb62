"""Search the integers for the narrowest coefficients that meet a mask."""
