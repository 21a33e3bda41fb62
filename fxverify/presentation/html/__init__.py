"""Offline HTML pages: one for a sweep, one for a filter."""
