"""Compile C with clang, and read the text of its intermediate representation (IR)."""
