"""`choose`: search structures, widths and options for the cheapest case that passes."""
