"""What a kernel asks of a number system: start a sum, add a term to it, and finish it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any, ClassVar, NamedTuple

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from fxverify.ground.jit import Code, aligned_zeros, host_processor
from fxverify.model.graph.nodes import Graph, Node, Term

Value = Any  # an LLVM value
Values = Sequence[Value]

# Two AVX-512 registers a value hide each other's latency. With smaller registers, that many would spill.
LANES = 16 if "+avx512f" in host_processor()[1] else 8
# Samples between the calls of a chain of kernels: few enough that their buffers stay in the L1 cache.
BLOCK = 768 // LANES
# Vectors in a stream: a block of high parts, one of low parts, and a gap. Without it, streams would
# lie a multiple of 4 KiB apart, and the processor would take loads from one for stores to another.
STREAM = 2 * BLOCK + 7
VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class Result(NamedTuple):
    value: Value
    residue: Value
    overflowed: Value | None  # None where nothing can overflow


class Datapath(ABC):
    """A number system. Datapaths are frozen values with no filter's numbers in them: they key the kernels.

    A stage's numbers are one array: `head_size` for each computed node, then `term_size` for each of
    their terms. The emitting methods get `node` or `term` as None when one loop serves every node.
    """

    exact: ClassVar[bool] = False  # whether terms may be added in any order

    @property
    def head_size(self) -> int:
        return 0

    @property
    def term_size(self) -> int:
        return 1

    @property
    def lanes(self) -> int:
        return LANES

    @property
    def dtype(self) -> np.dtype[Any]:
        """Of the arrays of numbers and of states."""
        return np.dtype(np.float64)

    @property
    def stream_dtype(self) -> np.dtype[Any]:
        """Of the arrays of samples."""
        return self.dtype

    @property
    def value_size(self) -> int:
        """Array elements in one stored value."""
        return self.lanes

    @property
    def number_size(self) -> int:
        return self.lanes

    @property
    def value_type(self) -> Any:
        return VECTOR

    def terms(self, node: Node) -> tuple[Term, ...]:
        """In the order of their numbers."""
        return node.terms

    def number(self, code: Code, numbers: Value, index: Value) -> Value:
        return code.read(numbers, index, self.value_type)

    def load(self, code: Code, state: Value, index: Value) -> Value:
        return code.read(state, index, self.value_type)

    def store(self, code: Code, state: Value, index: Value, value: Value) -> None:
        code.write(state, index, value)

    def take(self, code: Code, stream: Value, index: Value) -> Value:
        return self.load(code, stream, index)

    def give(self, code: Code, stream: Value, index: Value, value: Value) -> None:
        code.write(stream, index, self.to_stream(code, value))

    def to_stream(self, code: Code, value: Value) -> Value:
        return value

    def share_heads(self, graph: Graph, heads: dict[int, Values]) -> dict[int, Values]:
        """A chance to save registers where several nodes are sure to have the same numbers."""
        return heads

    @abstractmethod
    def begin(self, code: Code, head: Values, node: Node | None) -> Values: ...

    @abstractmethod
    def add(
        self, code: Code, total: Values, numbers: Values, operand: Value, term: Term | None
    ) -> Values: ...

    @abstractmethod
    def finish(self, code: Code, total: Values, head: Values, node: Node | None) -> Result: ...

    def to_single(self, code: Code, value: Value) -> Value | None:
        """The value rounded to float32, in a datapath of doubles."""
        return None


def by_lane(
    lanes: Sequence[Sequence[float]], places: Sequence[int] | slice | None = None, dtype: Any = np.float64
) -> NDArray[Any]:
    """Each lane's numbers as a flat array of vectors. The lanes that are not in `places` hold zeros."""
    vectors = aligned_zeros(len(lanes[0]) * LANES, dtype)
    with np.errstate(over="ignore") if vectors.itemsize < 8 else nullcontext():
        vectors.reshape(-1, LANES).T[places or slice(len(lanes))] = lanes
    return vectors
