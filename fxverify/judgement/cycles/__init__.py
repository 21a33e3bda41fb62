"""What a filter does for ever with a zero or constant input: limit cycles, oscillations and dead zones."""
