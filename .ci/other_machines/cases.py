"""The commands that every machine runs, each in a fresh folder with these inputs."""

from typing import NamedTuple


class Case(NamedTuple):
    commands: list[str]
    statuses: list[int]
    needs_extra_c: bool = False


class Saved(NamedTuple):
    text: str
    encoding: str


# With a space, a letter of code page 1252, and letters that it lacks.
FOLDER = "Zoë's фильтры"

# Saved as on Windows: CRLF, and code page 1252 or a byte order mark.
INPUTS = {
    "small.toml": Saved(
        """[sweep]
types = ["lowpass", "notch"]
f0 = [0.002, 0.1]
forms = ["df1", "tdf2", "svf"]
formats = ["fixed12", "fixed16", "fixed32", "fixed48", "float32", "float64"]
samples = 4096
""",
        "utf-8-sig",
    ),
    "table µ.h": Saved(
        """/* 80 Hz at 640 Hz, 25 °C */
#define POST_SHIFT 1
static const q15_t biquad_coeffs[6] = {1600, 0, 3199, 1600, 15447, -5461};
""",
        "cp1252",
    ),
    "average.c": Saved(
        """/* 64 µs */
#include <stdint.h>
static int16_t y;
int16_t average(int16_t x) { y += (x - y) >> 6; return y; }
""",
        "cp1252",
    ),
    "samples.csv": Saved("".join(f"{n * 7919 % 2001 / 2048 - 0.5}\n" for n in range(500)), "utf-16"),
}

_LOWPASS = "butter-lowpass:order=4,f0=80,fs=640"
_ELLIPTIC = "ellip-lowpass:order=4,f0=1000,ripple_db=0.5,stop_db=40,fs=16000"
_Q31 = f"{_LOWPASS} --form df1 --format q31 --scaling l1"
_MASK = "--mask 0:950:-0.6:0.1 --mask 2000:8000::-39"

CASES = {
    "sweep": Case(["sweep small.toml --out results"], [0]),
    "design": Case([f"check {_LOWPASS} --json --html page.html --witnesses found"], [1]),
    "table": Case(["check 'table µ.h' --target cmsis-q15 --input-peak 0.5 --json"], [0]),
    "mask": Case([f"check {_ELLIPTIC} --format q15 --scaling l1 {_MASK} --json"], [0]),
    "choose": Case(["choose lowpass:f0=20,fs=48000 --form df1,svf --min-snr 80 --json"], [0]),
    # The second replaces the files of the first.
    "export": Case([f"export {_Q31} --out firmware --name lp"] * 2, [0, 0]),
    "run": Case([f"run {_Q31} --input samples.csv --output filtered.csv"], [0]),
    "code": Case(["check average.c --function average --data-model cortex-m --json"], [1], True),
    "processor": Case([f"check {_Q31} --cpu cortex-m4 --json"], [0], True),
}
