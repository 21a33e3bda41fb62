"""Add what a case costs on the core that `--cpu` names."""

from typing import TYPE_CHECKING

from fxverify.ground.errors import InputError
from fxverify.judgement.assessment import Assessment
from fxverify.model.filter import origin

if TYPE_CHECKING:
    from fxverify.firmware.cost.count import Cost


def add_cost(one: Assessment, known: "Cost | None" = None) -> None:
    if not (one.settings.cpu and one.started):
        return
    from fxverify.firmware.cost.count import WrongBitsError
    from fxverify.firmware.cost.own_code import count_own
    from fxverify.firmware.cost.price import price

    code, cpu = origin(one.case.filter).code, one.settings.cpu
    try:
        cost = known or (
            count_own(code, one.started, cpu)
            if code
            else price(one.started, cpu, keep_limiters=one.settings.keep_limiters)
        )
    except InputError as error:
        # The verdicts hold without a count. But an export that gives other bits must not pass.
        if isinstance(error, WrongBitsError) and not code:
            raise
        one.reasons.append(f"the cost on {cpu} is not known: {' '.join(str(error).split())}".rstrip("."))
        return
    measured = one.measured
    measured.instructions, measured.instructions_measured = cost.instructions, cost.measured
    measured.code_bytes, measured.ram_bytes = cost.code_bytes, cost.ram_bytes
    measured.stack_bytes, measured.compiler = cost.stack_bytes, cost.compiler
