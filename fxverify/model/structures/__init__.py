"""Filter structures. Each is one function from an input signal and a section to an output signal."""
