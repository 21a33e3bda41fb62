"""Finished results as terminal text, HTML and C. Nothing here measures."""
