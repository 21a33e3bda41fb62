"""mypy checks this as a user's program. It fails on an ignore that is not needed, so each marks a refusal."""

import fxverify

FILTER = "lowpass:f0=0.1"


def use() -> None:
    fxverify.check(FILTER, form="df2", format="q15", wide_states=True, min_snr=None).to_dict()
    fxverify.choose(filter=FILTER, form=["df1", "svf"], widths=range(8, 33), f0_range=(0.01, 0.1))
    fxverify.run(FILTER, [1, 0], raw=True, rounding="floor")
    fxverify.sweep(types="notch", f0=[50, 60], fs=1000, rounding=["floor", "nearest"], wide_states=True)
    fxverify.check(FILTER, wide_state=True)  # type: ignore[call-arg]
    fxverify.check(FILTER, rounding=["floor"])  # type: ignore[arg-type]
    fxverify.choose(FILTER, min_snr="loud")  # type: ignore[arg-type]
    fxverify.run(FILTER, [1, 0], min_snr=60)  # type: ignore[call-arg]
    fxverify.sweep(coefficient_bits="many")  # type: ignore[arg-type]
