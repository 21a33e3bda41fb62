"""Call the functions of an ELF image on an emulated core, and count the instructions that they take."""

import io
from collections import Counter
from typing import Any

import unicorn
from elftools.elf.constants import SH_FLAGS
from elftools.elf.elffile import ELFFile
from unicorn import arm_const, riscv_const

from fxverify.firmware.cost.cores import Core
from fxverify.ground.errors import InputError

_PAGE = 1 << 12
# Calls return to the start of this region. Arguments follow, and the stack comes down from its end.
_SCRATCH, _SCRATCH_BYTES, _STACK_BYTES = 0x2000_0000, 1 << 26, 1 << 20
_UNTOUCHED = b"\xa5"
_MOST_INSTRUCTIONS = 1 << 31
_ARM_MODELS = {
    "cortex-m0": arm_const.UC_CPU_ARM_CORTEX_M0,
    "cortex-m3": arm_const.UC_CPU_ARM_CORTEX_M3,
    "cortex-m4": arm_const.UC_CPU_ARM_CORTEX_M4,
    "cortex-m4f": arm_const.UC_CPU_ARM_CORTEX_M4,
    "cortex-m7": arm_const.UC_CPU_ARM_CORTEX_M7,
}


class Emulator:
    def __init__(self, core: Core, image: bytes) -> None:
        self.core = core
        if core.is_arm:
            self.machine = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
            self.machine.ctl_set_cpu_model(_ARM_MODELS[core.name])
            self._arguments = [arm_const.UC_ARM_REG_R0 + k for k in range(4)]
            self._stack, self._link = arm_const.UC_ARM_REG_SP, arm_const.UC_ARM_REG_LR
            self._counter = arm_const.UC_ARM_REG_PC
        else:
            self.machine = unicorn.Uc(unicorn.UC_ARCH_RISCV, unicorn.UC_MODE_RISCV32)
            self._arguments = [riscv_const.UC_RISCV_REG_A0 + k for k in range(4)]
            self._stack, self._link = riscv_const.UC_RISCV_REG_SP, riscv_const.UC_RISCV_REG_RA
            self._counter = riscv_const.UC_RISCV_REG_PC
        self._load(ELFFile(io.BytesIO(image)))
        self.machine.mem_map(_SCRATCH, _SCRATCH_BYTES)
        self.machine.mem_write(_SCRATCH + _SCRATCH_BYTES - _STACK_BYTES, _UNTOUCHED * _STACK_BYTES)
        self._free = _SCRATCH + _PAGE

    def _load(self, elf: Any) -> None:
        sections = [s for s in elf.iter_sections() if s["sh_flags"] & SH_FLAGS.SHF_ALLOC and s["sh_size"]]
        start = min(s["sh_addr"] for s in sections) // _PAGE * _PAGE
        end = -(-max(s["sh_addr"] + s["sh_size"] for s in sections) // _PAGE) * _PAGE
        if end > _SCRATCH:
            raise InputError(f"The compiled code takes {end - start} bytes, more than {self.core.name} has.")
        self.machine.mem_map(start, end - start)
        stored = [s for s in sections if s["sh_type"] != "SHT_NOBITS"]
        for section in stored:
            self.machine.mem_write(section["sh_addr"], section.data())
        self._start, self._loaded = start, self.read(start, end - start)
        symbols = [s for s in elf.get_section_by_name(".symtab").iter_symbols() if s.name]
        self.addresses: dict[str, int] = {s.name: s["st_value"] for s in symbols}
        # Tables for unwinding exceptions are no part of C.
        unwinding = (".ARM.ex", ".eh_frame")
        self.flash_bytes: int = sum(s["sh_size"] for s in stored if not s.name.startswith(unwinding))
        self.static_bytes: int = sum(s["sh_size"] for s in sections if s["sh_flags"] & SH_FLAGS.SHF_WRITE)

    def reset(self) -> None:
        """Put every variable back as it was loaded."""
        self.machine.mem_write(self._start, self._loaded)
        self._free = _SCRATCH + _PAGE

    def store(self, data: bytes) -> int:
        """Put `data` in RAM, and give its address."""
        address, self._free = self._free, self._free + -(-len(data) // 8) * 8
        self.machine.mem_write(address, data)
        return address

    def read(self, address: int, size: int) -> bytes:
        return bytes(self.machine.mem_read(address, size))

    @property
    def stack_bytes(self) -> int:
        """The deepest that any call so far has written."""
        stack = self.read(_SCRATCH + _SCRATCH_BYTES - _STACK_BYTES, _STACK_BYTES)
        return -(-len(stack.lstrip(_UNTOUCHED)) // 4) * 4

    def call(self, function: str, *arguments: int) -> None:
        thumb = int(self.core.is_arm)
        for register, value in zip(self._arguments, arguments, strict=False):
            self.machine.reg_write(register, value)
        self.machine.reg_write(self._stack, _SCRATCH + _SCRATCH_BYTES)
        self.machine.reg_write(self._link, _SCRATCH | thumb)
        if "__global_pointer$" in self.addresses:
            self.machine.reg_write(riscv_const.UC_RISCV_REG_GP, self.addresses["__global_pointer$"])
        try:
            self.machine.emu_start(self.addresses[function] | thumb, _SCRATCH, count=_MOST_INSTRUCTIONS)
        except unicorn.UcError as error:
            raise InputError(
                f"The compiled code stopped on an emulated {self.core.name}: {error}. "
                "It may touch nothing but its own variables, so leave out any use of hardware."
            ) from error
        if self.machine.reg_read(self._counter) != _SCRATCH:
            raise InputError(f"The compiled code does not return on an emulated {self.core.name}.")

    def counted_call(self, function: str, *arguments: int) -> int:
        """The instructions of a call. One whose condition fails counts too, since the core issues it."""
        visits: Counter[tuple[int, int]] = Counter()

        def visit(_machine: object, address: int, size: int, _data: object) -> None:
            visits[address, size] += 1

        hook = self.machine.hook_add(unicorn.UC_HOOK_BLOCK, visit)
        self.machine.ctl_flush_tb()  # blocks that were translated before have no hook
        try:
            self.call(function, *arguments)
        finally:
            self.machine.hook_del(hook)
        return sum(times * self._instructions_in(*block) for block, times in visits.items())

    def _instructions_in(self, address: int, size: int) -> int:
        """Both instruction sets mix 16 and 32 bits, and tell which in the first halfword."""
        code, at, count = self.read(address, size), 0, 0
        while at < size:
            is_long = code[at + 1] >= 0xE8 if self.core.is_arm else code[at] & 3 == 3
            at += 4 if is_long else 2
            count += 1
        return count
