"""The hardware and the versions behind a set of figures."""

import ctypes
import os
import platform
import re
import subprocess
import tomllib
from importlib import metadata
from pathlib import Path

from .markdown import paragraph
from .paths import PROJECT, package_folder
from .programs import COMPILER, uno_library


def first_line(*command: str) -> str:
    try:
        return subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL, cwd=PROJECT).partition("\n")[0]
    except (OSError, subprocess.CalledProcessError):
        return "unknown"


def find_in(path: Path, pattern: str) -> str:
    match = re.search(pattern, path.read_text())
    return match[1] if match else "unknown"


def hardware() -> str:
    processor = find_in(Path("/proc/cpuinfo"), r"model name\s*: (.*)")
    virtual = " (virtual)" if "hypervisor" in Path("/proc/cpuinfo").read_text() else ""
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    return f"{processor}{virtual}, {platform.machine()}, {os.cpu_count()} cores, {memory:.0f} GiB"


def version_from(library: Path | str, function: str) -> str:
    """Calls a C function that writes a major, a minor and a patch number."""
    parts = [ctypes.c_int() for _ in range(3)]
    ctypes.CDLL(str(library))[function](*map(ctypes.byref, parts))
    return ".".join(str(part.value) for part in parts)


def describe() -> str:
    libsqp = tomllib.loads((PROJECT / "Cargo.toml").read_text())["package"]["version"]
    uno = version_from(uno_library(), "uno_get_version")
    ipopt = find_in(package_folder("casadi") / "include/coin-or/IpoptConfig.h", r'IPOPT_VERSION "(.*)"')
    nlopt = version_from("libnlopt.so", "nlopt_version")
    system = platform.freedesktop_os_release()["PRETTY_NAME"]
    unopy, casadi, scipy, optiprofiler = map(metadata.version, ("unopy", "casadi", "scipy", "optiprofiler"))
    return paragraph(
        f"Measured on {hardware()}, with {system}, {first_line('rustc', '--version')}, "
        f"{first_line(COMPILER, '--version')} and Python {platform.python_version()}. The versions are libsqp "
        f"{libsqp}, Uno {uno} (unopy {unopy}), Ipopt {ipopt} (CasADi {casadi}), NLopt {nlopt}, SciPy {scipy} and "
        f"OptiProfiler {optiprofiler}."
    )
