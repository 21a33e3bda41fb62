"""Build an LLVM function, compile it for this processor, and call it with checked arrays."""

import ctypes
import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm
import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from fxverify.ground.cache import content_key, recall_bytes, remember_bytes

I1, I32, I64 = ir.IntType(1), ir.IntType(32), ir.IntType(64)
F32, F64 = ir.FloatType(), ir.DoubleType()
POINTER = ir.PointerType()

# LLVM's global context is not thread-safe.
_compiling = threading.Lock()
# NumPy's ABI puts an array's data pointer right after the object's header. Asking for it is far slower.
_word_at, _DATA = ctypes.c_size_t.from_address, object.__basicsize__


class Code(ir.IRBuilder):  # type: ignore[misc]
    """A function `i64 kernel(...)` being written. Each parameter is `int` or the dtype of an array."""

    def __init__(self, *parameters: Any) -> None:
        self.parameters = parameters
        types = [I64 if parameter is int else POINTER for parameter in parameters]
        function = ir.Function(ir.Module(), ir.FunctionType(I64, types), "kernel")
        function.attributes.add("nounwind")
        self.args = function.args
        self._variables = ir.IRBuilder(function.append_basic_block("variables"))
        start = function.append_basic_block("start")
        self._variables.position_before(self._variables.branch(start))
        super().__init__(start)

    def variable(self, initial: Any) -> Any:
        """A slot to `load` and `store`; it ends up in a register."""
        slot = self._variables.alloca(initial.type)
        self.store(initial, slot)
        return slot

    def read(self, array: Any, index: Any, type: Any) -> Any:
        """Element `index` of an array of `type`, which need not be aligned."""
        return self.load(self._address(array, index, type), typ=type, align=1)

    def write(self, array: Any, index: Any, value: Any) -> None:
        self.store(value, self._address(array, index, value.type), align=1)

    def _address(self, array: Any, index: Any, type: Any) -> Any:
        return self.gep(array, [I64(index) if isinstance(index, int) else index], source_etype=type)

    def splat(self, value: Any, lanes: int) -> Any:
        first = self.insert_element(ir.VectorType(value.type, lanes)(ir.Undefined), value, I32(0))
        return self.shuffle_vector(first, first, ir.VectorType(I32, lanes)(None))

    def intrinsic(self, name: str, *operands: Any) -> Any:
        """`llvm.<name>`, whose result has the type of its first operand."""
        type = operands[0].type
        vector = isinstance(type, ir.VectorType)
        suffix = f"v{type.count}{type.element.intrinsic_name}" if vector else type.intrinsic_name
        full = f"llvm.{name}.{suffix}"
        signature = ir.FunctionType(type, [operand.type for operand in operands])
        return self.call(self.module.globals.get(full) or ir.Function(self.module, signature, full), operands)

    @contextmanager
    def loop(self, stop: Any, start: Any = 0) -> Iterator[Any]:
        """`for index in range(start, stop)`."""
        counter = self.variable(I64(start) if isinstance(start, int) else start)
        test, body, after = (self.append_basic_block() for _ in range(3))
        self.branch(test)
        self.position_at_end(test)
        index = self.load(counter)
        self.cbranch(self.icmp_signed("<", index, I64(stop) if isinstance(stop, int) else stop), body, after)
        self.position_at_end(body)
        yield index
        self.store(self.add(index, I64(1)), counter)
        self.branch(test)
        self.position_at_end(after)

    def compile(self) -> "Kernel":
        if not self.block.is_terminated:
            self.ret(I64(0))
        return Kernel(str(self.module), self.parameters)


class Kernel:
    """Machine code. Calls release the GIL; the caller answers for the arrays' lengths."""

    def __init__(self, source: str, parameters: Sequence[Any]) -> None:
        self.source = source
        self._arrays = [(place, np.dtype(kind)) for place, kind in enumerate(parameters) if kind is not int]
        self._count = len(parameters)
        with _compiling:
            self.address = _address_of(source, llvm.get_process_triple(), *host_processor())
        types = [ctypes.c_int64 if parameter is int else ctypes.c_void_p for parameter in parameters]
        self._function = ctypes.CFUNCTYPE(ctypes.c_int64, *types)(self.address)

    def __call__(self, *arguments: Any) -> int:
        result: int = self._function(*self.checked(*arguments))
        return result

    def checked(self, *arguments: Any) -> list[int]:
        """The arguments as machine words: each array's address, once its type is seen to be right."""
        if len(words := list(arguments)) != self._count:
            raise ValueError(f"Expected {self._count} arguments; got {len(words)}.")
        for place, dtype in self._arrays:
            array = words[place]
            fits = isinstance(array, np.ndarray) and (array.dtype is dtype or array.dtype == dtype)
            if not (fits and array.flags.c_contiguous):
                raise TypeError(f"Expected a contiguous array of {dtype}; got {array.dtype}.")
            words[place] = _word_at(id(array) + _DATA).value
        return words


def aligned_zeros(count: int, dtype: Any = np.float64) -> NDArray[Any]:
    """A vector that straddles two cache lines costs two accesses."""
    spare: Any = np.zeros(count + 16, dtype)
    start = -_word_at(id(spare) + _DATA).value % 64 // spare.itemsize
    aligned: NDArray[Any] = spare[start : start + count]
    return aligned


def _address_of(source: str, *target: str) -> int:
    """Machine code is kept in the cache folder, for the other processes of this run and for later runs."""
    (machine, engine), key = _engine(*target), content_key(source, *target, _compiler())
    name = f"kernel_{key}"
    if not engine.get_function_address(name):
        if not (made := recall_bytes("kernels", key)):
            module = optimized(source, machine)
            module.get_function("kernel").name = name
            remember_bytes("kernels", key, made := machine.emit_object(module))
        engine.add_object_file(llvm.ObjectFileRef.from_data(made))
        engine.finalize_object()
    return int(engine.get_function_address(name))


@cache
def _engine(*target: str) -> tuple[Any, Any]:
    """One for all kernels, since setting it up takes as long as a small kernel does."""
    machine = target_machine(*target)
    return machine, llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)


@cache
def _compiler() -> str:
    return content_key(llvmlite.__version__, str(llvm.llvm_version_info), Path(__file__).read_bytes())


def host_processor() -> tuple[str, str]:
    """The CPU's name and features. FXVERIFY_CPU, such as `haswell`, compiles for a lesser one."""
    if forced := os.environ.get("FXVERIFY_CPU"):
        return forced, ""
    return _this_processor()


@cache
def _this_processor() -> tuple[str, str]:
    return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()


def target_machine(triple: str, cpu: str, features: str) -> Any:
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    return llvm.Target.from_triple(triple).create_target_machine(cpu=cpu, features=features, opt=2, jit=True)


def optimized(source: str, machine: Any) -> Any:
    module = llvm.parse_assembly(source)
    module.triple = machine.triple
    module.data_layout = str(machine.target_data)
    module.verify()
    # The code is already vectorized by hand, so the full pipeline would only cost start-up time.
    passes = llvm.create_new_module_pass_manager()
    passes.add_sroa_pass()
    passes.add_instruction_combine_pass()
    passes.add_simplify_cfg_pass()
    passes.add_loop_rotate_pass()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(2)))
    return module
