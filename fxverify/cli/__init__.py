"""The `fxverify` command. Heavy modules are imported inside each command, so that `--help` is instant."""

import atexit
import gc
import os
import sys

from fxverify.cli.output import guarded_output
from fxverify.cli.status import StatusLine
from fxverify.cli.watch import watched
from fxverify.ground.errors import InputError


def main() -> None:
    # BLAS threads only slow the start: the matrices are tiny, and the work has its own threads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Sweeps make millions of short-lived tuples, and the collector would keep rescanning the caches.
    gc.set_threshold(1_000_000, 10, 20)
    atexit.register(gc.freeze)  # or collecting them at exit takes half a second
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    status = StatusLine(sys.stderr)
    try:
        with watched(status), guarded_output(status):
            from fxverify.cli.app import app_for

            # On Windows, Typer would expand *, ? and variables, even in an argument that was quoted.
            app_for(*sys.argv[1:])(prog_name="fxverify", windows_expand_args=False)
    except InputError as error:
        print(f"Error: {str(error).rstrip('.')}{'' if str(error).endswith('?') else '.'}", file=sys.stderr)
        sys.exit(2)
