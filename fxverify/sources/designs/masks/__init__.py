"""Floating-point designs that meet a mask with the most margin. The integer searches start from them."""
