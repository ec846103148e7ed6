"""Builds the C programs. Run as a module, it only checks that every source compiles without a warning."""

import shlex
import shutil
import subprocess
import sysconfig
import tempfile
from functools import cache
from pathlib import Path

from .paths import BENCHES, PROJECT, package_folder

SOLVERS = {"sqp": "libsqp", "uno": "Uno", "ipopt": "Ipopt", "slsqp": "SLSQP"}
"""The name on the command line and in runner/, and the name in the tables."""

COMPILER = "cc"
FLAGS = ("-std=gnu11", "-O2", "-Wall", "-Wextra", "-Werror")
SONAME = "libsqp.so.0"
DRIVER = PROJECT / "ampl"
"""The program sqp, with which the runners share the reading of a model and its way into libsqp."""


def compile_c(arguments: list[str | Path]) -> None:
    headers = (f"-I{folder}" for folder in (BENCHES / "common", DRIVER, PROJECT / "include"))
    command = [COMPILER, *FLAGS, *headers, *map(str, arguments)]
    if subprocess.run(command, check=False).returncode != 0:
        raise SystemExit(f"failed: {shlex.join(command)}")


def runner_flags() -> list[str]:
    casadi = package_folder("casadi")
    folders = ("/usr/include/ampl-netlib-solvers", casadi / "include/coin-or", casadi / "include/uno")
    # The solvers dictate the callbacks' signatures, and the model knows most of what they pass.
    return ["-Wno-unused-parameter", *(f"-isystem{folder}" for folder in folders)]


def uno_library() -> Path:
    """unopy's extension exports Uno's C API, and is newer and far faster than CasADi's copy, but has no header."""
    return next(package_folder("unopy").glob("unopy*.so"))


def link_to(library: Path) -> list[str]:
    return [f"-L{library.parent}", f"-Wl,-rpath,{library.parent}", "-Wl,--no-as-needed", f"-l:{library.name}"]


def copy_libsqp(library: Path, out: Path) -> None:
    """Cargo writes nothing under the soname. A copy, unlike a link, survives a rebuild during the run."""
    if not library.is_file():
        raise SystemExit(f"{library} is missing: run `cargo build --release` first")
    shutil.copy(library, out / SONAME)


def link_to_solver(solver: str, out: Path) -> list[str]:
    if solver == "sqp":
        return link_to(out / SONAME)
    if solver == "slsqp":
        return ["-lnlopt"]
    if solver == "ipopt":
        return link_to(package_folder("casadi") / "libipopt.so")
    return [*link_to(uno_library()), *link_to(Path(*sysconfig.get_config_vars("LIBDIR", "LDLIBRARY")))]


@cache
def build_runner(solver: str, out: Path) -> Path:
    sources = [BENCHES / "runner" / f"{name}.c" for name in ("main", "model", "disguise", "output", solver)]
    sources += [DRIVER / "nl_reading.c", DRIVER / "nl_functions.c", *([DRIVER / "split.c"] if solver == "sqp" else [])]
    program = out / f"run_{solver}"
    compile_c(["-o", program, *runner_flags(), *sources, *link_to_solver(solver, out), "-lamplsolver", "-lm"])
    return program


def build_measurement(program: Path, *names: str, with_ipopt: bool = False) -> Path:
    """From these sources in measurements/."""
    sources = [BENCHES / "measurements" / name for name in names]
    ipopt = [*runner_flags(), *link_to_solver("ipopt", program.parent)] if with_ipopt else []
    compile_c(["-o", program, *sources, *link_to_solver("sqp", program.parent), *ipopt, "-lm", "-pthread"])
    return program


def check_sources() -> None:
    with tempfile.TemporaryDirectory() as out:
        for folder in ("runner", "measurements"):
            for source in sorted((BENCHES / folder).rglob("*.c")):
                flags = runner_flags() if source.parent.name in {"runner", "closed_loop"} else []
                compile_c(["-c", "-o", Path(out, "object.o"), *flags, source])
    print("The C sources compile without warnings")


if __name__ == "__main__":
    check_sources()
