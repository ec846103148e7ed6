"""Times whole solves by the Python package and by SciPy's SLSQP, on the same Python functions."""

import importlib
import math
import os
import subprocess
import sys
import time
import warnings
from pathlib import Path
from types import ModuleType
from typing import Any
from unittest import mock

from scipy.optimize import minimize

from .comparison import Comparison, judged, reference_objective
from .generate import generate
from .judge import measure
from .markdown import table
from .paths import PROJECT
from .problems import read_set
from .programs import SOLVERS
from .runs import Run, Settings
from .summary import cost_cells, faults, list_misses, right_cell
from .translation import Translation, translate

LEVELS = {"given": Settings(math.inf, derivatives=1), "differenced": Settings(math.inf, derivatives=0)}
COSTS = ("total_time", "values")
MOST_PASSES = 15
SECONDS_PER_PROBLEM = 0.3


def install(folder: Path) -> ModuleType:
    """Builds the package from this checkout, and imports it."""
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    command = [*pip, "--no-deps", "--no-build-isolation", "--target", str(folder), str(PROJECT / "python")]
    environment = {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "CARGO_TARGET_DIR": str(PROJECT / "target/python/cargo"),
    }
    if subprocess.run(command, env=os.environ | environment, check=False).returncode != 0:
        raise SystemExit("the Python package did not build")
    with mock.patch.object(sys, "path", [str(folder), *sys.path]):
        return importlib.import_module("libsqp")


def race(translation: Translation, level: Settings, methods: dict[str, Any]) -> dict[str, Run]:
    """The solvers take turns, and the least processor time of each counts."""
    arguments = translation.with_gradients if level.derivatives else translation.without_gradients
    seconds, results = dict.fromkeys(methods, math.inf), {}
    deadline = time.process_time() + SECONDS_PER_PROBLEM
    for _ in range(MOST_PASSES):
        for solver, method in methods.items():
            start = time.process_time()
            results[solver] = minimize(**arguments, method=method)
            seconds[solver] = min(seconds[solver], time.process_time() - start)
        if time.process_time() > deadline:
            break
    return {
        solver: Run(
            "success" if result.success else "failed",
            measure(translation.describe(result.x), 1),
            {"total_time": seconds[solver], "values": result.nfev},
        )
        for solver, result in results.items()
    }


def compare(methods: dict[str, Any]) -> dict[str, Comparison]:
    problems = read_set("hs")
    generate(problems)
    comparisons = {name: Comparison("hs", level, {solver: {} for solver in methods}) for name, level in LEVELS.items()}
    for problem in problems:
        translation = translate(problem)
        runs = {name: race(translation, level, methods) for name, level in LEVELS.items()}
        best = reference_objective(problem, [run for each in runs.values() for run in each.values()])
        for name, each in runs.items():
            for solver, run in each.items():
                comparisons[name].results[solver][problem.name] = judged(problem, run, LEVELS[name], best)
    return comparisons


def row(name: str, comparison: Comparison, solver: str) -> list[str]:
    ratios = comparison.ratios("slsqp", "total_time")
    wins = sum((each < 1) == (solver == "slsqp") for each in ratios)
    counts = [faults(comparison, solver), right_cell(comparison, solver), str(wins)]
    return [name, SOLVERS[solver], *counts, *cost_cells(comparison, solver, COSTS)]


def beside_scipy(out: Path) -> str:
    methods = {"sqp": install(out / "python").minimize, "slsqp": "SLSQP"}
    with warnings.catch_warnings():
        # Trial points may leave a function's domain.
        warnings.simplefilter("ignore")
        comparisons = compare(methods)
    rows = [row(name, comparison, solver) for name, comparison in comparisons.items() for solver in methods]
    header = ["gradients", "solver", "faults", "right", "faster on", "time", "values"]
    return f"{table(header, rows, text_columns=3)}\n\n{list_misses(list(comparisons.values()))}"
