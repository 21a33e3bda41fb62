"""What a filter costs on a processor."""

from collections.abc import Iterator

from fxverify.ground.compilers import INSTALL
from fxverify.judgement.assessment import Assessment

_NOT_CYCLES = "Instructions are not cycles: loads, branches and slow flash take longer."


def cost_observations(one: Assessment) -> Iterator[tuple[str, str]]:
    measured = one.measured
    if measured.instructions is None:
        return
    count = instructions(measured.instructions, bool(measured.instructions_measured)).replace("~", "about ")
    code = f"{measured.code_bytes:,} bytes of code"
    ram = f"{measured.ram_bytes:,} of RAM ({measured.stack_bytes:,} is stack)"
    yield str(one.settings.cpu), f"{count} instructions a sample; {code}, {ram}"
    if measured.instructions_measured:
        yield "counted", f"on an emulator, with the bits checked; {measured.compiler} -O2, blocks of 256"
    else:
        yield "estimated", f"from the graph, not counted. To count, run: {INSTALL}"
    yield "", _NOT_CYCLES


def instructions(count: float, measured: bool) -> str:
    return f"{count:,.1f}" if measured else f"~{count:,.0f}"
