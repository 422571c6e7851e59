"""Build the extensions. Each family's solver.pyx is translated to C once, and compiled for each instruction set."""

import copy
import os
import re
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
    "emit_code_comments": False,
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
# The wide kernel works on four digits at a time, so AVX-512 would gain it nothing.
NOT_BUILT = {"waring._core.wide.solver_avx512"}

# The kernels count on `cdef inline` to fix their sizes and options, so that loops unroll and arrays become registers.
# C takes `inline` only as a hint, and Cython has no way to force it. So `add_marks` edits the generated C: it puts
# INLINE_MARK, a macro for always_inline, on each of our inline functions. This pattern finds their declarations;
# a fused function has a prefix such as __pyx_fuse_0 before its name.
OUR_INLINE_FUNCTION = re.compile(r"^static CYTHON_INLINE (?=[^(\n]*__pyx_f_6waring)", re.MULTILINE)
INLINE_MARK = "WARING_ALWAYS_INLINE"
INLINE_ATTRIBUTE = {"unix": "" if SANITIZE else "__attribute__((always_inline))", "msvc": ""}
# Nor can Cython put a pragma before a loop. So a kernel calls `unroll_next_loop`, and `add_marks` removes that call
# and puts UNROLL_MARK, a macro for the pragma, before the next `for`.
UNROLL_REQUEST = re.compile(r"\bunroll_next_loop\(\);(.*?)\bfor \(", re.DOTALL)
UNROLL_MARK = "WARING_UNROLL"  # simd.h defines it


class BuildKernels(build_ext):
    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = self.parallel or os.cpu_count()

    def build_extension(self, extension: Extension) -> None:
        compiler = "msvc" if self.compiler.compiler_type == "msvc" else "unix"
        instruction_set = SETS.get(extension.name.rpartition("_")[2], {})
        extension.extra_compile_args = FLAGS[compiler] + instruction_set.get(compiler, [])
        extension.define_macros = [*extension.define_macros, (INLINE_MARK, INLINE_ATTRIBUTE[compiler])]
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


def add_marks(extension: Extension) -> None:
    """Mark our own `cdef inline` functions, and the loops to unroll, in the extension's C file."""
    source = Path(extension.sources[0])
    translated = source.read_text("utf-8")
    code = OUR_INLINE_FUNCTION.sub(f"static {INLINE_MARK} CYTHON_INLINE ", translated)
    code = UNROLL_REQUEST.sub(rf"\1{UNROLL_MARK} for (", code)
    if code != translated:
        source.write_text(code, "utf-8")
    if is_solver(extension) and INLINE_MARK not in code:
        raise RuntimeError(f"no inline function was found in {source}: adapt OUR_INLINE_FUNCTION to this Cython")


def is_solver(extension: Extension) -> bool:
    return extension.name.endswith(".solver")


def all_extensions() -> list[Extension]:
    """Translate each .pyx to C, on every core. The solvers come first, since they take the longest to compile."""
    sources = [*sorted(CORE.rglob("*.pyx")), Path("waring", "capi.pyx")]
    extensions = cythonize(
        [extension_of(source) for source in sources],
        build_dir="build/c",
        compiler_directives=DIRECTIVES,
        nthreads=min(os.cpu_count() or 1, len(sources)),
    )
    for extension in extensions:
        add_marks(extension)
    solvers = [extension for extension in extensions if is_solver(extension)]
    others = [extension for extension in extensions if not is_solver(extension)]
    variants = [variant_of(solver, instruction_set) for solver in solvers for instruction_set in SETS]
    return [extension for extension in variants + solvers + others if extension.name not in NOT_BUILT]


if __name__ == "__main__":  # Cython's worker processes may import this file
    setup(ext_modules=all_extensions(), cmdclass={"build_ext": BuildKernels})
