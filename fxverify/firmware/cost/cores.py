"""The processors that `--cpu` names."""

from dataclasses import dataclass

from fxverify.ground.errors import unknown_name


@dataclass(frozen=True)
class Core:
    name: str
    triple: str
    flags: tuple[str, ...]  # the same for clang and GCC
    runtime: tuple[str, str]  # zig's names for the target and the processor, to link its runtime library
    floats: tuple[str, ...] = ()  # the formats that its FPU has

    @property
    def is_arm(self) -> bool:
        return self.triple.startswith("thumb")

    @property
    def instruction_set(self) -> str:
        return self.name if not self.is_arm else "armv6-m" if "v6m" in self.triple else "armv7-m"


def _cortex(name: str, architecture: str, fpu: str = "", *floats: str) -> Core:
    cpu, abi = name.removesuffix("f"), "eabihf" if fpu else "eabi"
    flags = ("-mfloat-abi=hard", f"-mfpu={fpu}") if fpu else ("-mfloat-abi=soft",)
    features = {"": "", "fpv4-sp-d16": "+vfp4d16sp", "fpv5-d16": "+fp_armv8d16"}[fpu]
    runtime = f"thumb-freestanding-{abi}", cpu.replace("-", "_") + features
    return Core(name, f"thumb{architecture}-none-{abi}", ("-mthumb", f"-mcpu={cpu}", *flags), runtime, floats)


CORES = {
    core.name: core
    for core in (
        _cortex("cortex-m0", "v6m"),
        _cortex("cortex-m3", "v7m"),
        _cortex("cortex-m4", "v7em"),
        _cortex("cortex-m4f", "v7em", "fpv4-sp-d16", "float32"),
        _cortex("cortex-m7", "v7em", "fpv5-d16", "float32", "float64"),
        Core(
            "rv32imc",
            "riscv32-none-elf",
            ("-march=rv32imc", "-mabi=ilp32"),
            ("riscv32-freestanding-none", "generic_rv32+m+c"),
        ),
    )
}


def resolve_core(name: str) -> Core:
    if str(name).lower() not in CORES:
        raise unknown_name("cpu", name, CORES)
    return CORES[name.lower()]
