"""From the expressions of one call to sections with a format for every word."""
