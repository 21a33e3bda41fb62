"""The samples that the C takes and returns, and their conversion to and from the sections' signals."""

from typing import NamedTuple

from fxverify.firmware.floating_point import FLOAT_TYPES
from fxverify.firmware.integer_types import IntegerType, holding
from fxverify.model.formats import Port
from fxverify.model.realization import Realization


class Edge(NamedTuple):
    port: Port | None  # None for floats
    c_type: str
    is_converted: bool  # by `signal_from` or `sample_from`

    @property
    def signed(self) -> IntegerType:
        """The machine word that holds the sample, without its offset."""
        assert self.port is not None
        return holding(self.port.bits, at_least=32)

    @property
    def has_spare_bits(self) -> bool:
        return self.port is not None and holding(self.port.bits).bits > self.port.bits


def edges_of(realization: Realization) -> tuple[Edge, Edge]:
    """The input and the output."""
    first, last = (_edge(port, realization) for port in (realization.input, realization.output))
    is_clipped = first.has_spare_bits or (first.port is not None and realization.incoming.limits is not None)
    return first._replace(is_converted=first.is_converted or is_clipped), last


def _edge(port: Port | None, realization: Realization) -> Edge:
    arithmetic = realization.arithmetic
    if port is None:
        return Edge(None, FLOAT_TYPES[arithmetic.format], is_converted=False)
    kind = IntegerType(holding(port.bits).bits, signed=not port.unsigned)
    return Edge(port, str(kind), is_converted=port.unsigned or not arithmetic.is_fixed)
