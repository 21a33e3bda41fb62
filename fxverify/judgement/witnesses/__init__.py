"""The evidence of a fault, as a file that replays with nothing else at hand."""
