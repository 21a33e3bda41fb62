"""float32 and float64 as the hardware has them. No instruction carries a fast-math flag."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from llvmlite import ir

from fxverify.ground.jit import F32, F64, Code
from fxverify.machine.kernels.datapath import Datapath, Result, Value, Values
from fxverify.model.graph.nodes import Kind, Node, Term
from fxverify.model.realization import Stage


@dataclass(frozen=True)
class FloatDatapath(Datapath):
    """In vector lanes, samples pass between kernels as float64, which holds any float32."""

    format: str
    fma: bool
    width: int

    @property
    def lanes(self) -> int:
        return self.width

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(self.format)

    @property
    def stream_dtype(self) -> np.dtype[Any]:
        return np.dtype(np.float64) if self._converts else self.dtype

    @property
    def value_type(self) -> Any:
        element = F32 if self.format == "float32" else F64
        return element if self.width == 1 else ir.VectorType(element, self.width)

    @property
    def _converts(self) -> bool:
        return self.width > 1 and self.format == "float32"

    def terms(self, node: Node) -> tuple[Term, ...]:
        return node.float_terms(self.fma)

    def take(self, code: Code, stream: Value, index: Value) -> Value:
        if self._converts:
            return code.fptrunc(code.read(stream, index, ir.VectorType(F64, self.width)), self.value_type)
        return super().take(code, stream, index)

    def to_stream(self, code: Code, value: Value) -> Value:
        return code.fpext(value, ir.VectorType(F64, self.width)) if self._converts else value

    def begin(self, code: Code, head: Values, node: Node | None) -> Values:
        return [self.value_type(-0.0)]  # the one number that leaves every addend as it is, zeros too

    def add(self, code: Code, total: Values, numbers: Values, operand: Value, term: Term | None) -> Values:
        if term is not None and not term.is_product:
            return [code.fadd(total[0], operand) if term.factor > 0 else code.fsub(total[0], operand)]
        if self.fma:
            return [code.intrinsic("fma", numbers[0], operand, total[0])]
        return [code.fadd(total[0], code.fmul(numbers[0], operand))]

    def finish(self, code: Code, total: Values, head: Values, node: Node | None) -> Result:
        single = self.to_single(code, total[0]) if node and node.format.single else None
        return Result(total[0] if single is None else single, self.value_type(0.0), None)

    def to_single(self, code: Code, value: Value) -> Value | None:
        if self.format == "float32":
            return None
        narrow = F32 if self.width == 1 else ir.VectorType(F32, self.width)
        return code.fpext(code.fptrunc(value, narrow), self.value_type)


def stage_gains(datapath: FloatDatapath, stage: Stage) -> list[float]:
    return [
        float(factor) if slot is None else factor * stage.values[slot]
        for node in stage.graph.nodes[stage.graph.computed.start :]
        if node.kind is not Kind.RESIDUE
        for _, factor, slot in datapath.terms(node)
    ]
