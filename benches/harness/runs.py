"""One solver on one problem, in a process of its own."""

import json
import signal
import subprocess
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from .judge import Residuals, measure, widening
from .problems import Problem

USAGE_ERROR = 2


@dataclass(frozen=True)
class Settings:
    timeout: float
    """In seconds of processor time."""
    derivatives: int = 2
    """The highest order that a solver is given. The peers always get gradients: under noise, by differences."""
    seed: int = 0
    """Other than 0, it moves the start."""
    dust: bool = False
    """Whether the start's zeros become tiny numbers."""
    units: float = 0
    """Each variable's unit changes by up to this many powers of 10."""
    value_units: float = 0
    """The same for the objective and each row."""
    origins: float = 0
    """First each variable, the objective and each row gain a constant of up to 10 to this power, unless that is 0."""
    noise: float = 0
    """The largest relative error in a value."""
    options: tuple[str, ...] = ()
    """libsqp's, as NAME=VALUE."""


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
    iterations: int = 0
    barrier_iterations: int = 0


COSTS = {
    "own_time": "own time",
    "total_time": "total time",
    "values": "values",
    "gradients": "gradients",
    "peak_memory": "memory",
}


@cache
def run(program: Path, problem: Problem, settings: Settings) -> Run:
    """Cached, since several parts take their reference objectives from the same runs."""
    given = (settings.derivatives, int(problem.has_patterns), settings.seed, int(settings.dust))
    disguise = (settings.units, settings.value_units, settings.origins, settings.noise)
    command = [str(word) for word in (program, problem.path, *given, *disguise, settings.timeout, *settings.options)]
    done = subprocess.run(command, capture_output=True, errors="replace", check=False)
    if done.returncode == -signal.SIGPROF:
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
        "peak_memory": output["peak_bytes"],
    }
    residuals = measure(output, widening(settings.noise))
    counts = {key: output[key] for key in ("outside_bounds", "status", "iterations", "barrier_iterations")}
    return Run(output["claim"], residuals, costs, **counts)
