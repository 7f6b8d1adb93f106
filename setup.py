"""Builds the Cython core. Everything else is declared in pyproject.toml.

MLMCEVPPI_OPENMP=0 builds without OpenMP, and 1 insists on it. By default it is used where the
compiler has it, except on macOS, where a second copy of libomp aborts R.
"""

import os
import sys
import sysconfig
import tempfile
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError, LinkError

CORE = Path("src/mlmcevppi/_core")
SIMD = CORE / "simd"
# Cython writes its memoryviews once, into this module, and not into each of the others.
SHARED = "mlmcevppi._core._shared"

# No flag here changes a result: NaN checks stay, and the compiler may not fuse on its own.
GCC_FLAGS = [
    "-O3",
    "-ffp-contract=off",
    "-fno-math-errno",
    "-fno-trapping-math",
    "-fno-strict-aliasing",
    "-fno-wrapv",
]
GCC_AVX2 = ["-mavx2", "-mfma", "-mbmi", "-mbmi2"]
GCC_AVX512 = ["-mavx512f", "-mavx512dq", "-mavx512cd", "-mavx512bw", "-mavx512vl"]
GCC_PATHS = {"avx2": GCC_AVX2, "avx512": GCC_AVX2 + GCC_AVX512}
MSVC_FLAGS = ["/O2", "/fp:precise"]
# The C11 mode brings the conforming preprocessor that the tables of maps need.
MSVC_PATH_FLAGS = ["/std:c11"]
MSVC_PATHS = {"avx2": ["/arch:AVX2"], "avx512": ["/arch:AVX512"]}


def targets_x86_64() -> bool:
    """Whether the build is for x86-64 alone, which on macOS may not be the host."""
    target = os.environ.get("ARCHFLAGS") or sysconfig.get_platform()
    return ("x86_64" in target or "amd64" in target) and "arm64" not in target


class BuildCore(build_ext):
    """Adds the compiler's own flags, OpenMP, and one object for each vector path."""

    def build_extensions(self) -> None:
        msvc = self.compiler.compiler_type == "msvc"
        flags = MSVC_FLAGS if msvc else GCC_FLAGS
        for extension in self.extensions:
            extension.extra_compile_args = list(flags)
            if extension.name.endswith(".vector"):
                extension.extra_objects = self.compile_paths(flags, msvc)
            if extension.name.endswith(".sampler") and self.wants_openmp(msvc):
                extension.extra_compile_args.append("/openmp" if msvc else "-fopenmp")
                extension.extra_link_args = [] if msvc else ["-fopenmp"]
        self.parallel = self.parallel or not msvc  # True means a module on each core
        super().build_extensions()

    def compile_paths(self, flags: list[str], msvc: bool) -> list[str]:
        wider = (MSVC_PATHS if msvc else GCC_PATHS) if targets_x86_64() else {}
        objects = self.compiler.compile(
            [str(SIMD / "dispatch.c")],
            output_dir=self.build_temp,
            macros=[("MV_X86_PATHS", "1")] if wider else [],
            extra_postargs=flags,
        )
        for name, path_flags in {"baseline": [], **wider}.items():
            objects += self.compiler.compile(
                [str(SIMD / "path.c")],
                output_dir=str(Path(self.build_temp, name)),
                macros=[("MV_PATH", name)],
                extra_postargs=flags + path_flags + (MSVC_PATH_FLAGS if msvc else []),
            )
        return objects

    def wants_openmp(self, msvc: bool) -> bool:
        if choice := os.environ.get("MLMCEVPPI_OPENMP"):
            return choice != "0"
        return msvc or (sys.platform != "darwin" and self.links_openmp())

    def links_openmp(self) -> bool:
        with tempfile.TemporaryDirectory() as folder:
            source = Path(folder, "probe.c")
            source.write_text("#include <omp.h>\nint main(void) { return omp_get_thread_num(); }\n")
            try:
                objects = self.compiler.compile([str(source)], folder, extra_postargs=["-fopenmp"])
                self.compiler.link_executable(objects, "probe", folder, extra_postargs=["-fopenmp"])
            except (CompileError, LinkError):
                return False
        return True


setup(
    cmdclass={"build_ext": BuildCore},
    ext_modules=cythonize(
        [
            Extension(
                f"mlmcevppi._core.{source.stem}",
                [source.as_posix()],
                include_dirs=[SIMD.as_posix()],
                depends=[path.as_posix() for path in sorted(SIMD.iterdir())],
            )
            for source in sorted(CORE.glob("*.pyx"))
        ]
        + [Extension(SHARED, ["build/cython/_shared.c"])],
        shared_utility_qualified_name=SHARED,
        build_dir="build/cython",
        include_path=["src"],
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "initializedcheck": False,
            "cdivision": True,
        },
    ),
)
