"""How explanations spell their figures."""


def frequency(f_norm: float, fs: float | None) -> str:
    return f"{f_norm * fs:.5g} Hz" if fs else f"f/fs = {f_norm:.4g}"
