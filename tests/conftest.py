import faulthandler
import os

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """A user may lack a browser or a compiler; CI may not."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"Skipped in CI: {report.longrepr}"
    return report


def pytest_configure(config):
    config.addinivalue_line("markers", "speed: a benchmark, which runs only under --benchmark.")


def pytest_sessionstart():
    # There the emulator takes its memory by faults that it catches, and each would be reported as fatal.
    if os.name == "nt":
        faulthandler.disable()


def pytest_collection_modifyitems(config, items):
    """--benchmark runs the case files and the benchmarks; without it, the case files and the tests."""
    timing = config.getoption("--benchmark", False)

    def wanted(item):
        return item.path.suffix == ".toml" or bool(item.get_closest_marker("speed")) == timing

    # Deselected and not skipped, because a skip fails CI.
    config.hook.pytest_deselected(items=[item for item in items if not wanted(item)])
    items[:] = filter(wanted, items)


BENCHMARKS = pytest.StashKey[dict]()


def pytest_runtest_call(item):
    if item.get_closest_marker("speed") and (benchmark := item.funcargs.get("benchmark")):
        item.config.stash.setdefault(BENCHMARKS, {})[item.name] = benchmark


def pytest_terminal_summary(terminalreporter, config):
    benchmarks = config.stash.get(BENCHMARKS, {})
    if measured := {name: each.extra_info for name, each in benchmarks.items() if each.extra_info}:
        terminalreporter.section("figures")
        for name, figures in measured.items():
            terminalreporter.line(name)
            for key, value in figures.items():
                terminalreporter.line(f"    {key}: {f'{value:.4g}' if isinstance(value, float) else value}")


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    """Run `fxverify` in an empty folder, in this process, for its status, output and error text."""
    from fxverify.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        monkeypatch.setattr("sys.argv", ["fxverify", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run
