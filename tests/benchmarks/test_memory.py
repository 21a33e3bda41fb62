"""Peak memory and time of whole commands on a long recording, beside the first release's."""

import filecmp
import json
import sys

import numpy as np
import pytest
from scipy.io import wavfile

from tests.benchmarks.first_release import TODAY, first_release, timed

pytestmark = [pytest.mark.speed, pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")]

FS, CASE = 48_000, ["lowpass:f0=1000,fs=48000", "--format", "q15"]
# getrusage would also count what this process held when it started the other.
MEASURED = """
import atexit, pathlib
atexit.register(lambda: pathlib.Path("status").write_text(pathlib.Path("/proc/self/status").read_text()))
from fxverify.cli import main
main()
"""


def recording(path, minutes):
    words = np.random.default_rng(0).integers(-8000, 8000, (minutes * 60 * FS, 2), np.int16)
    if path.suffix == ".wav":
        wavfile.write(path, FS, words)
    elif path.suffix == ".npy":
        np.save(path, words[:, 0] / 2**15)
    else:
        path.write_text("\n".join(map(str, words[:, 0].tolist())))
    return path


def side_by_side(benchmark, folder, arguments, statuses=(0,)):
    """Reports the figures, and gives what each version printed."""
    sources = {"first": first_release(), "today": TODAY}
    first, today = benchmark.pedantic(
        lambda: [
            timed(sources[name], ["-c", MEASURED, *arguments], folder / name, statuses) for name in sources
        ]
    )
    before, now = (
        int((folder / name / "status").read_text().split("VmHWM:")[1].split()[0]) * 1024e-6
        for name in sources
    )
    benchmark.extra_info |= {
        "peak memory": f"{now:,.0f} MB, {now / before:.2f} of the first release's {before:,.0f} MB",
        "time": f"{today.seconds:.1f} s, {today.seconds / first.seconds:.2f} of its {first.seconds:.1f} s",
    }
    return first.stdout, today.stdout


@pytest.mark.parametrize(("suffix", "minutes"), [(".wav", 10), (".npy", 10), (".txt", 2)])
def test_run(benchmark, tmp_path, suffix, minutes):
    given, raw = recording(tmp_path / f"in{suffix}", minutes), ["--raw"] * (suffix == ".txt")
    side_by_side(benchmark, tmp_path, ["run", *CASE, *raw, "--input", given, "--output", f"out{suffix}"])
    assert filecmp.cmp(
        tmp_path / "first" / f"out{suffix}", tmp_path / "today" / f"out{suffix}", shallow=False
    )


def test_compare(benchmark, tmp_path):
    arguments = [*CASE, "--input", recording(tmp_path / "in.wav", 10)]
    timed(TODAY, ["-c", MEASURED, "run", *arguments, "--rounding", "floor", "--output", "out.wav"], tmp_path)
    first, today = side_by_side(
        benchmark, tmp_path, ["compare", *arguments, "--capture", tmp_path / "out.wav"], statuses=(1,)
    )
    assert "matches with --rounding floor" in today
    assert first.splitlines()[:2] == today.splitlines()[:2]


def test_check(benchmark, tmp_path):
    arguments = ["check", *CASE, "--scaling", "l1", "--min-snr", "0", "--json"]
    printed = side_by_side(
        benchmark, tmp_path, [*arguments, "--input", recording(tmp_path / "in.wav", 10)], (0, 1)
    )
    first, today = (json.loads(text) for text in printed)
    assert (today["samples"], today["snr_db"]) == (
        first["samples"],
        pytest.approx(first["snr_db"], rel=1e-12),
    )
