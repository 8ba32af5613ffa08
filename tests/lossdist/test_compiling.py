import os
import subprocess
import sys
from pathlib import Path

import pytest

from lossdist.compiling import portable_cpu

# From LLVM's report on such a host.
NEHALEM = "64bit cmov cx16 cx8 fxsr mmx popcnt sahf sse sse2 sse3 sse4.1 sse4.2 ssse3"
HASWELL = f"{NEHALEM} avx avx2 bmi bmi2 f16c fma lzcnt movbe pclmul rdrnd xsave"
KERNEL = """
import os, sys, tempfile
import llvmlite.binding as llvm

def refuse(*arguments, **options):
    raise PermissionError("Read-only file system")

if "read-only" in sys.argv:  # Permissions would not stop root.
    os.makedirs = tempfile.TemporaryFile = refuse
if "no-avx2" in sys.argv:
    features = llvm.get_host_cpu_features()
    features["avx2"] = False
    llvm.get_host_cpu_features = lambda: features

from lossdist.kernels.compiler import kernel

@kernel
def double(x):
    return 2 * x

print(double(21), len(double.stats.cache_hits), *double.targetctx.codegen().magic_tuple()[1:])
"""


@pytest.mark.parametrize(
    ("features", "cpu"),
    [
        (HASWELL, "x86-64-v3"),
        (NEHALEM, "generic"),
        (HASWELL.replace(" fma", ""), "generic"),
        ("neon fp-armv8 crc lse", "generic"),
    ],
)
def test_a_host_gets_only_code_that_it_can_run(features, cpu):
    assert portable_cpu({"avx2": False} | dict.fromkeys(features.split(), True)) == cpu


@pytest.fixture
def run(tmp_path):
    script = tmp_path / "double.py"
    script.write_text(KERNEL)
    variables = {name: value for name, value in os.environ.items() if "NUMBA_" not in name}
    variables["PYTHONPATH"] = str(Path(__file__).parents[2])

    def run(*host, **settings):
        command = [sys.executable, script, *host]
        done = subprocess.run(command, env=variables | settings, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.split(), done.stderr

    return run


def test_portable_kernels_fall_back_on_an_old_host(run):
    assert run("no-avx2", TAILQUOTE_PORTABLE_KERNELS="true")[0] == ["42", "0", "generic"]


def test_a_read_only_install_compiles_in_memory_or_reads_what_was_kept(run):
    printed, warned = run("read-only")
    assert printed[:2] == ["42", "0"]
    assert "Set NUMBA_CACHE_DIR" in warned
    run()
    printed, warned = run("read-only")
    assert (printed[:2], warned) == (["42", "1"], "")
