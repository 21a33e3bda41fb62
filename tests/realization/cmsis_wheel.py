"""The real CMSIS-DSP kernels, from ARM's `cmsisdsp` wheel."""

import numpy as np
import pytest

# The names of the kernel, its init call and its instance; the sample type and the state type.
_DF1_Q15 = ("arm_biquad_cascade_df1_init_q15", "arm_biquad_casd_df1_inst_q15", np.int16, np.int16)
_DF1_Q31 = ("arm_biquad_cascade_df1_init_q31", "arm_biquad_casd_df1_inst_q31", np.int32, np.int32)
_DF1_32X64 = ("arm_biquad_cas_df1_32x64_init_q31", "arm_biquad_cas_df1_32x64_ins_q31", np.int32, np.int64)
_DF1_F32 = ("arm_biquad_cascade_df1_init_f32", "arm_biquad_casd_df1_inst_f32", np.float32, np.float32)
_DF2T = ("arm_biquad_cascade_df2T_init_f32", "arm_biquad_cascade_df2T_instance_f32", np.float32, np.float32)
KERNELS = {
    "cmsis-q15": ("arm_biquad_cascade_df1_q15", *_DF1_Q15),
    "cmsis-fast-q15": ("arm_biquad_cascade_df1_fast_q15", *_DF1_Q15),
    "cmsis-q31": ("arm_biquad_cascade_df1_q31", *_DF1_Q31),
    "cmsis-fast-q31": ("arm_biquad_cascade_df1_fast_q31", *_DF1_Q31),
    "cmsis-32x64-q31": ("arm_biquad_cas_df1_32x64_q31", *_DF1_32X64),
    "cmsis-f32": ("arm_biquad_cascade_df1_f32", *_DF1_F32),
    "cmsis-df2t-f32": ("arm_biquad_cascade_df2T_f32", *_DF2T),
}


def wheel():
    return pytest.importorskip("cmsisdsp", reason="needs the extra cmsis, which pip builds with a C compiler")


def padded(target, rows):
    """The flat array, from rows of b0, b1, b2, -a1, -a2."""
    return [value for row in rows for value in ([row[0], 0, *row[1:]] if "q15" in target else row)]


def run_wheel(target, array, post_shift, samples, blocks=1):
    *names, sample_type, state_type = KERNELS[target]
    kernel, init, instance_type = (getattr(wheel(), name) for name in names)
    stages = len(array) // (6 if "q15" in target else 5)
    instance, shift = instance_type(), [] if post_shift is None else [post_shift]
    init(instance, stages, np.array(array, sample_type), np.zeros(4 * stages, state_type), *shift)
    output = np.concatenate([kernel(instance, b) for b in np.split(np.array(samples, sample_type), blocks)])
    return np.array(output, np.float32 if post_shift is None else np.int64)
