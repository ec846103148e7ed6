"""One solver on one problem, in a process of its own."""

import json
import subprocess
from dataclasses import dataclass, field
from pathlib import Path

from .judge import Residuals, measure
from .problems import Problem

USAGE_ERROR = 2


@dataclass(frozen=True)
class Settings:
    derivatives: int
    seed: int
    options: list[str]
    timeout: float


@dataclass(frozen=True)
class Run:
    claim: str
    """success, infeasible, unbounded or failed, in the solver's word; or else timeout or crash."""
    residuals: Residuals = field(default_factory=Residuals)
    costs: dict[str, float] = field(default_factory=dict)
    """By the keys of COSTS; empty after a timeout or a crash."""
    outside_bounds: int = 0
    status: int | None = None
    """The solver's own code."""


COSTS = {"own_time": "own time", "total_time": "total time", "values": "values", "gradients": "gradients"}


def run(program: Path, problem: Problem, settings: Settings) -> Run:
    command = [str(program), str(problem.path), str(settings.derivatives), str(settings.seed), *settings.options]
    try:
        done = subprocess.run(command, capture_output=True, errors="replace", timeout=settings.timeout, check=False)
    except subprocess.TimeoutExpired:
        return Run("timeout")
    if done.returncode == USAGE_ERROR:
        raise SystemExit(done.stderr.strip())
    if done.returncode != 0:
        return Run("crash")
    output = json.loads(done.stdout.splitlines()[-1])
    costs = {
        "own_time": output["own_seconds"],
        "total_time": output["total_seconds"],
        # At least 1, so that every ratio exists.
        "values": max(output["objective_calls"], output["constraint_calls"], 1),
        "gradients": max(output["gradient_calls"], output["jacobian_calls"], 1),
    }
    return Run(output["claim"], measure(output), costs, output["outside_bounds"], output["status"])
