"""Build the extensions. Each family's solver.pyx is translated to C once, and compiled for each instruction set."""

import copy
import os
import sysconfig
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CORE = Path("waring", "_core")
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
    "binding": False,
}
# The error bounds count one rounding for each operation written, so the compiler may not fuse any.
FLAGS = {
    "unix": ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno", "-Wno-unused-function"],
    "msvc": ["/O2", "/fp:precise"],
}
# WARING_SANITIZE=1 builds with bounds checks, AddressSanitizer and UBSan; .ci/sanitize runs the tests so.
SANITIZE = os.environ.get("WARING_SANITIZE") == "1"
SANITIZERS = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"] if SANITIZE else []
if SANITIZE:
    DIRECTIVES |= {"boundscheck": True, "initializedcheck": True}
    FLAGS["unix"] += [*SANITIZERS, "-O1", "-g1", "-fno-omit-frame-pointer", "-fno-wrapv", "-DWARING_CHECK_ASSUMPTIONS"]
# The instruction sets beyond the baseline, and their flags.
X86_SETS = {
    "avx2": {"unix": ["-mavx2", "-mfma"], "msvc": ["/arch:AVX2"]},
    "avx512": {"unix": ["-mavx512f", "-mavx512dq", "-mavx512vl", "-mfma"], "msvc": ["/arch:AVX512"]},
}
SETS = X86_SETS if sysconfig.get_platform().endswith(("x86_64", "amd64")) else {}


class BuildKernels(build_ext):
    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = self.parallel or os.cpu_count()

    def build_extension(self, extension: Extension) -> None:
        compiler = "msvc" if self.compiler.compiler_type == "msvc" else "unix"
        instruction_set = SETS.get(extension.name.rpartition("_")[2], {})
        extension.extra_compile_args = FLAGS[compiler] + instruction_set.get(compiler, [])
        extension.extra_link_args = SANITIZERS
        super().build_extension(extension)


def extension_of(source: Path) -> Extension:
    return Extension(
        ".".join(source.with_suffix("").parts),
        [str(source)],
        include_dirs=[str(CORE), numpy.get_include()],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
        libraries=["m"] if os.name == "posix" else [],
        depends=[str(header) for header in CORE.glob("*.h")],
    )


def variant_of(solver: Extension, instruction_set: str) -> Extension:
    """The same C file again, as the module solver_avx2 or the like."""
    variant, source = copy.deepcopy(solver), Path(solver.sources[0])
    wrapper = source.with_stem(f"solver_{instruction_set}")
    if not wrapper.exists():
        wrapper.write_text(f'#define PyInit_solver PyInit_{wrapper.stem}\n#include "{source.name}"\n')
    variant.name, variant.sources = f"{solver.name}_{instruction_set}", [str(wrapper)]
    variant.depends.append(str(source))
    return variant


sources = [*sorted(CORE.rglob("*.pyx")), Path("waring", "capi.pyx")]
extensions = cythonize(list(map(extension_of, sources)), build_dir="build/c", compiler_directives=DIRECTIVES)
solvers = [extension for extension in extensions if extension.name.endswith(".solver")]
variants = [variant_of(solver, instruction_set) for solver in solvers for instruction_set in SETS]
# The wide kernel works on four digits at a time, so AVX-512 would gain it nothing.
variants = [variant for variant in variants if not variant.name.endswith("wide.solver_avx512")]

setup(ext_modules=variants + extensions, cmdclass={"build_ext": BuildKernels})
