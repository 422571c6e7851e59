"""Compile each kernel module for the baseline, and on x86-64 again for AVX2."""

import filecmp
import os
import shutil
import sysconfig
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

SOURCE = Path("waring")
BASELINE_ONLY = {"_cpu", "_inverse", "_symmetric"}
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
}
# The error bounds count one rounding for each operation written, so the compiler may not fuse any.
FLAGS = {"unix": ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno"], "msvc": ["/O2", "/fp:precise"]}
# WARING_SANITIZE=1 builds with bounds checks, AddressSanitizer and UBSan; .ci/sanitize runs the tests so.
SANITIZE = os.environ.get("WARING_SANITIZE") == "1"
SANITIZERS = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"] if SANITIZE else []
if SANITIZE:
    DIRECTIVES |= {"boundscheck": True, "initializedcheck": True}
    FLAGS["unix"] += [*SANITIZERS, "-O1", "-g1", "-fno-omit-frame-pointer", "-fno-wrapv"]
AVX2_FLAGS = {"unix": ["-mavx2", "-mfma"], "msvc": ["/arch:AVX2"]}


class BuildKernels(build_ext):
    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = self.parallel or os.cpu_count()

    def build_extension(self, extension: Extension) -> None:
        family = "msvc" if self.compiler.compiler_type == "msvc" else "unix"
        extension.extra_compile_args = FLAGS[family] + (AVX2_FLAGS[family] if "._avx2." in extension.name else [])
        extension.extra_link_args = SANITIZERS
        super().build_extension(extension)


def modules(package: str, folder: Path, names: list[str]) -> list[Extension]:
    return [
        Extension(
            f"{package}.{name}",
            [str(folder / f"{name}.pyx")],
            include_dirs=[str(SOURCE), numpy.get_include()],
            define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
            depends=[str(header) for header in SOURCE.glob("*.h")],
        )
        for name in names
    ]


def copy_for_avx2() -> Path:
    """Lay the sources out as the package `waring._avx2`, where relative cimports find their AVX2 twins."""
    folder = Path("build", "avx2", "waring", "_avx2")
    folder.mkdir(parents=True, exist_ok=True)
    for package in (folder, folder.parent):
        (package / "__init__.py").touch()
    for source in [*SOURCE.glob("*.pyx"), *SOURCE.glob("*.pxd")]:
        copy = folder / source.name
        if not (copy.exists() and filecmp.cmp(source, copy, shallow=False)):
            shutil.copyfile(source, copy)
    return folder


names = sorted(source.stem for source in SOURCE.glob("*.pyx"))
extensions = cythonize(modules("waring", SOURCE, names), build_dir="build/c", compiler_directives=DIRECTIVES)
if sysconfig.get_platform().endswith(("x86_64", "amd64")):
    extensions += cythonize(
        modules("waring._avx2", copy_for_avx2(), [name for name in names if name not in BASELINE_ONLY]),
        include_path=["build/avx2"],
        compiler_directives=DIRECTIVES,
    )

setup(ext_modules=extensions, cmdclass={"build_ext": BuildKernels})
