"""Every form of the convolution's inner loop gives the same bits, and suits its processor."""

import ctypes
import re

import numpy as np
import pytest
from llvmlite import binding, ir

from segtool.kernels.multiply_add import (
    LARGEST,
    RUN,
    emit_run,
    packed_weights,
    target_of,
)
from segtool.kernels.vectors import I64
from segtool.kernels.winograd import winograd_weights


def module_for(target, groups):
    module = ir.Module()
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [I64] * 12), "run")
    builder = ir.IRBuilder(function.append_basic_block())
    emit_run(builder, function.args, groups, target)
    builder.ret_void()
    return binding.parse_assembly(str(module))


def call(module, *arguments):
    """Compile a module for this processor, and run it. Arrays are passed by their addresses."""
    binding.initialize_native_target(), binding.initialize_native_asmprinter()
    machine = binding.Target.from_default_triple().create_target_machine()
    engine = binding.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    run = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 12)(engine.get_function_address("run"))
    run(*(each.ctypes.data if isinstance(each, np.ndarray) else each for each in arguments))


@pytest.mark.parametrize("groups", [1, 2])
@pytest.mark.parametrize("target", ["avx512", "x86", "other"])
def test_each_form_gives_the_exact_sums(target, groups):
    rng, offsets = np.random.default_rng(0), np.array([0, 8, 16])
    source = rng.integers(-LARGEST, LARGEST, (RUN + 2, 8), np.int16)
    weights = rng.integers(-2000, 2000, (8 * groups, 3, 8), np.int16)
    packed = packed_weights(weights.reshape(8 * groups, -1))
    bias, out = rng.integers(-9999, 9999, 8 * groups, np.int32), np.zeros((groups, RUN, 8), "i2")
    module = module_for(target, groups)
    call(module, source, offsets, 3, 8, packed, bias, 12, -LARGEST, out, out.strides[0], 0, RUN)
    taps = np.array([source[tap : tap + RUN] for tap in range(3)], np.int64)
    wanted = np.clip((np.einsum("txi,oti->xo", taps, weights) + bias) >> 12, -LARGEST, LARGEST)
    assert (np.hstack(out) == wanted).all()


@pytest.mark.parametrize("groups", [1, 2])
@pytest.mark.parametrize("target", ["avx512", "x86", "other"])
def test_each_form_gives_two_exact_rows(target, groups):
    rng = np.random.default_rng(0)
    d = rng.integers(-LARGEST, LARGEST, (4, RUN + 2, 8), np.int16)
    combined = np.array([d[1] + d[2], d[2] - d[1], d[0] - d[2], d[3] - d[1]])
    offsets = 8 * np.add.outer((RUN + 2) * np.arange(4), np.arange(3))
    weight = rng.integers(-900, 900, (8 * groups, 8, 3, 3), np.int16)
    bias, out = rng.integers(-9999, 9999, 8 * groups, np.int32), np.zeros((groups, 2, RUN, 8), "i2")
    inputs = combined, offsets, 3, 8, winograd_weights(weight), bias, 13, -LARGEST
    call(module_for(target, groups), *inputs, out, *out.strides[:2], RUN)
    windows = np.lib.stride_tricks.sliding_window_view(d.astype(np.int64), (3, 3), (0, 1))
    wanted = np.clip(
        (np.einsum("yxiab,oiab->yxo", windows, weight) + bias) >> 13, -LARGEST, LARGEST
    )
    assert (np.dstack(out) == wanted).all()


@pytest.mark.parametrize(
    ("triple", "processor", "features", "instruction"),
    [
        ("aarch64-unknown-linux-gnu", "neoverse-n1", "+neon", "smlal"),
        ("arm64-apple-darwin", "apple-m1", "+neon", "smlal"),
        ("x86_64-unknown-linux-gnu", "haswell", "+avx2", "vpmaddwd"),
        ("x86_64-unknown-linux-gnu", "icelake-server", "+avx512bw", "vpdpwssd|vpmaddwd"),
    ],
)
@pytest.mark.parametrize("groups", [1, 2])
def test_the_assembly_multiplies_and_adds_at_once(triple, processor, features, instruction, groups):
    binding.initialize_all_targets(), binding.initialize_all_asmprinters()
    try:
        machine = binding.Target.from_triple(triple).create_target_machine(
            processor, features, opt=3
        )
    except RuntimeError:
        pytest.skip(f"this LLVM cannot compile for {triple}")
    module = module_for(target_of(triple, features), groups)
    # Numba optimizes first, and that can break the pattern which the instruction is chosen by.
    passes = binding.create_pass_builder(machine, binding.create_pipeline_tuning_options(3))
    passes.getModulePassManager().run(module, passes)
    assembly = machine.emit_assembly(module)
    assert len(re.findall(instruction, assembly)) >= 12 * groups
    assert not re.search(r"\b(vpmulld|mla|mul\s+v)\b", assembly)
