"""Coefficients in C source: preprocessed by pcpp, parsed by tree-sitter, and never run."""
