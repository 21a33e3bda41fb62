"""The words that the function takes and gives: its C types, unless the user narrows them."""

from typing import NamedTuple

from fxverify.ground.errors import InputError
from fxverify.model.formats import Port, port_of
from fxverify.sources.lifting.ir.debug import Scalar
from fxverify.sources.lifting.symbols.forms import Interval


class Ports(NamedTuple):
    """None for a float."""

    input: Port | None
    output_point: int | None


def ports_of(taken: Scalar, given: Scalar, input_format: str | None, output_format: str | None) -> Ports:
    """A narrower input moves the output's binary point with it, so that the gain stays what it was."""
    input = None if taken.floating else _stated("--input-format", input_format, taken)
    if given.floating:
        return Ports(input, None)
    if output_format or not input:
        return Ports(input, _stated("--output-format", output_format, given).frac_bits)
    same_counts = input.bits < taken.bits and input.bits <= given.bits
    return Ports(input, input.frac_bits if same_counts else given.bits - 1)


def raw_range(port: Port) -> Interval:
    return port.range[0] + port.offset, port.range[1] + port.offset


def type_port(scalar: Scalar) -> Port:
    return Port(scalar.bits, scalar.bits - 1, scalar.unsigned)


def type_name(scalar: Scalar) -> str:
    if scalar.floating:
        return "float" if scalar.bits == 32 else "double"
    return f"{'u' * scalar.unsigned}int{scalar.bits}_t"


def _stated(flag: str, name: str | None, scalar: Scalar) -> Port:
    if name is None:
        return type_port(scalar)
    (low, high), (least, most) = raw_range(port_of(name)), raw_range(type_port(scalar))
    if low < least or high > most:
        raise InputError(
            f"{flag} {name} runs from {low} to {high}, but the function's `{scalar.name}` holds {least} to "
            f"{most}. The format can only narrow the type."
        )
    return port_of(name)
