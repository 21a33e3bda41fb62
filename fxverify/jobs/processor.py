"""Add what a case costs on the core that `--cpu` names."""

from typing import TYPE_CHECKING

from fxverify.ground.errors import UnrealizableError
from fxverify.judgement.assessment import Assessment

if TYPE_CHECKING:
    from fxverify.firmware.cost.count import Cost


def add_cost(one: Assessment, known: "Cost | None" = None) -> None:
    if not (one.settings.cpu and one.realization):
        return
    from fxverify.firmware.cost.price import price

    try:
        cost = known or price(one.realization, one.settings.cpu)
    except UnrealizableError as error:
        one.reasons.append(str(error))
        return
    measured = one.measured
    measured.instructions, measured.instructions_measured = cost.instructions, cost.measured
    measured.code_bytes, measured.ram_bytes = cost.code_bytes, cost.ram_bytes
    measured.stack_bytes, measured.compiler = cost.stack_bytes, cost.compiler
