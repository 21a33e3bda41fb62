"""A few lines on what a sweep found."""

import pandas as pd

_FAILURES_SHOWN = 5
# What else tells two failing rows apart, where the sweep varies it.
_OTHER_AXES = ("arrangement", "rounding", "input_peak", "input_format", "output_format")


def summary(frame: pd.DataFrame) -> str:
    lines = []
    if unbuilt := int(frame["stable"].isna().sum()):
        lines.append(f"Cannot be built: {unbuilt:,} (the reason is in each row)")
    unstable, silent = int((~frame["stable"]).sum()), int(frame["silent"].sum())
    lines.append(f"Stable: {int(frame['stable'].sum()):,}; not stable: {unstable:,}; silent: {silent:,}")
    for title, column in (
        ("Overflow", "overflow"),
        ("Limit cycles", "limit_cycle"),
        ("Overflow oscillations", "overflow_oscillation"),
    ):
        counts = frame[column].value_counts()
        if not counts.empty:
            verdicts = (f"{counts.get(verdict, 0):,} {verdict}" for verdict in ("absent", "found", "unknown"))
            lines.append(f"{title}: {', '.join(verdicts)}")
    if frame["passed"].notna().any():
        failed = frame[~frame["passed"].fillna(True)]
        lines.append(f"Requirements: {frame['requirements'].iloc[0]}")
        lines.append(f"Met by {len(frame) - len(failed):,} of {len(frame):,}")
        if latching := int((frame["passed"] & frame["overflow_oscillation"].eq("found")).sum()):
            lines.append(
                f"  {latching:,} of those have an overflow oscillation; no_oscillation rules that out"
            )
        varied = [name for name in _OTHER_AXES if name in frame and frame[name].nunique() > 1]
        for _, row in failed.head(_FAILURES_SHOWN).iterrows():
            built = (row["form"], row["format"]) if pd.isna(row["target"]) else (row["target"],)
            names = (row["filter"] if pd.isna(row["source"]) else row["source"], *built)
            scaling = "" if row["scaling"] == "none" else f" {row['scaling']}"
            cause = "" if pd.isna(row["reason"]) else f" ({row['reason']})"
            others = "".join(f" {name}={row[name]}" for name in varied if not pd.isna(row[name]))
            lines.append(f"  {' '.join(names)}{scaling}{others} fails on {row['failures']}{cause}")
        if len(failed) > _FAILURES_SHOWN:
            lines.append(f"  and {len(failed) - _FAILURES_SHOWN:,} more")
    return "\n".join(lines)
