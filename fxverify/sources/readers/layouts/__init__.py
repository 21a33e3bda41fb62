"""The layouts of coefficient files, one module each.

A layout has `recognizes(document) -> bool` and `read(document) -> Filter`. `read` must also cope with a
file that it did not recognize, since `--layout` skips that step. To add one, list it in `registry.py`.
"""
