"""Run fxverify on other machines, and compare every result with this one's. See docs/machines.md."""

import argparse
import shlex
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from comparison import differences
from machines import PROJECT, Machine, arm64, built_wheel, clean_environment, here, windows
from wheels import missing_wheels

from cases import CASES, FOLDER, INPUTS

OTHERS = {"arm64": arm64, "windows": windows}
_SECONDS = 900


def installed(install: Callable[[Path, Path], Machine], home: Path, wheel: Path) -> Machine:
    shutil.rmtree(home / "cache", ignore_errors=True)
    home.mkdir(exist_ok=True)
    return install(home, wheel)


def failures_of(name: str, machine: Machine, home: Path) -> Iterator[str]:
    """Run one case, and leave what it writes, and its JSON, in its folder."""
    folder = home / FOLDER / name
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    for file, content in INPUTS.items():
        (folder / file).write_text(content.text, encoding=content.encoding, newline="\r\n")
    for command, status in zip(CASES[name].commands, CASES[name].statuses, strict=True):
        done = subprocess.run(
            [*machine.fxverify, *shlex.split(command)],
            cwd=folder,
            env=clean_environment() | machine.environment,
            input=b"",
            capture_output=True,
            timeout=_SECONDS,
        )
        said = done.stderr.decode(errors="replace")
        if done.returncode != status or "Traceback" in said or "Warning:" in said:
            yield f"fxverify {command}: exit status {done.returncode}, and {status} expected\n{said}"
        elif "--json" in command:
            (folder / "printed.json").write_bytes(done.stdout)


def passes(title: str, found: Iterable[str]) -> bool:
    faults = list(found)
    print("FAIL" if faults else "pass", title, flush=True)
    for fault in faults:
        print(f"  {fault}", flush=True)
    return not faults


def main() -> int:
    parts = [*OTHERS, "wheels"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--cases", nargs="+", choices=list(CASES), default=list(CASES))
    parser.add_argument("--work", type=Path, default=PROJECT / "build/other-machines", help="kept for reuse")
    asked = parser.parse_args()
    work = asked.work.resolve()
    results = [passes("wheels", missing_wheels())] if "wheels" in asked.only else []
    if others := {title: install for title, install in OTHERS.items() if title in asked.only}:
        wheel = built_wheel(work / "wheel")
        ours = installed(here, work / "here", wheel)
        machines = {title: installed(install, work / title, wheel) for title, install in others.items()}
        for name in asked.cases:
            results.append(passes(f"here {name}", failures_of(name, ours, work / "here")))
            for title, machine in machines.items():
                if machine.has_extra_c or not CASES[name].needs_extra_c:
                    failures = list(failures_of(name, machine, work / title))
                    unlike = differences(work / "here" / FOLDER / name, work / title / FOLDER / name)
                    results.append(passes(f"{title} {name}", failures or unlike))
    print(f"{sum(results)} passed, {results.count(False)} failed")
    return 0 if all(results) else 1


sys.exit(main())
