"""Flags that turn a keyword off. They stand apart so that `--help` loads nothing heavy for them."""

KEYWORD_TURNED_OFF_BY = {
    "allow_overflow": "no_overflow",
    "allow_unstable": "stable",
    "shared_point": "separate_numerator",
}
