"""Runs the programs of benches/measurements and tabulates what they print."""

import json
import math
import subprocess
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from statistics import fmean, geometric_mean, median
from typing import Any

from . import callgrind
from .fits import beside_minpack
from .lapack import factorisation_seconds
from .markdown import duration, figure, marked, megabytes, nonzero, paragraph, table
from .programs import SOLVERS, build_measurement
from .python_package import beside_scipy

TIMEOUT = 90
SCALING_SIZES = ((200, 100), (2000, 1000))
HESSIANS = ("exact", "quasi-Newton")
SOLVES = ("first", "second")
LONG_PLAN_STAGES = 3334
HORIZONS = (20, 200)
PARAMETERS = {"position": "initial position", "amplitude": "wave's amplitude"}
LARGE_FITS = {"peaks": (100_000, 1_000_000, 10_000_000), "sensor": (10_000, 100_000, 1_000_000)}


class MeasurementError(Exception):
    """A program did not finish, or did not get the answer that it checks for."""


def output_of(program: Path, *arguments: str | int | Path, under: Sequence[str] = ()) -> dict[str, Any]:
    words = [str(argument) for argument in arguments]
    name = " ".join([program.name, *words])
    try:
        done = subprocess.run([*under, program, *words], capture_output=True, text=True, timeout=TIMEOUT, check=False)
    except subprocess.TimeoutExpired as error:
        raise MeasurementError(f"{name}: no answer in {TIMEOUT} s") from error
    if done.returncode != 0:
        raise MeasurementError(f"{name}: {done.stderr.strip() or f'exit status {done.returncode}'}")
    output: dict[str, Any] = json.loads(done.stdout)
    return output


def scaling(out: Path) -> str:
    program = build_measurement(out / "scaling", "scaling/main.c", "scaling/waves.c")
    rows = []
    for n, m in SCALING_SIZES:
        output = output_of(program, n, m, out / "kkt")
        lapack = factorisation_seconds(out / "kkt", n, m)
        times = [duration(output["own_seconds"]), figure(output["own_seconds"] / lapack)]
        rows.append([f"{n:,}", f"{m:,}", str(output["iterations"]), *times, megabytes(output["peak_bytes"])])
    header = ["n", "m", "iterations", "own time", "in factorisations", "memory"]
    return table(header, rows, text_columns=0)


def warm_start(out: Path) -> str:
    program = build_measurement(out / "warm_start", "control/warm_start.c", "control/control.c")
    rows = []
    for hessian in HESSIANS:
        output = output_of(program, hessian)
        for start in ("cold", "warm"):
            iterations, seconds = ([step[key] for step in output[start]] for key in ("iterations", "seconds"))
            counts = f"{fmean(iterations):.2f} ({max(iterations)})"
            rows.append([f"{hessian}, {start}", counts, duration(fmean(seconds)), duration(max(seconds))])
    header = ["Hessian, start", "mean iterations (most)", "mean step", "slowest step"]
    note = f"The input is at a bound in {output['saturated_steps']} of the {len(seconds)} steps."
    return f"{table(header, rows)}\n\n{note}"


def step_times(steps: list[dict[str, Any]]) -> list[float]:
    """The median step, the worst one that was solved, and the worst of all."""
    seconds = [step["seconds"] for step in steps]
    return [median(seconds), max(step["seconds"] for step in steps if step["verdict"] == "solved"), max(seconds)]


def agree(ours: dict[str, Any], theirs: dict[str, Any]) -> bool:
    return ours["verdict"] == theirs["verdict"] and math.isclose(ours["objective"], theirs["objective"], rel_tol=1e-4)


def closed_loop(out: Path) -> str:
    program = build_measurement(out / "closed_loop", "closed_loop/main.c", with_ipopt=True)
    rows = []
    agreements: list[bool] = []
    for horizon in HORIZONS:
        output = output_of(program, horizon)
        for solver, steps in output.items():
            verdicts, iterations = ([step[key] for step in steps] for key in ("verdict", "iterations"))
            unsolved = nonzero({word: verdicts.count(word) for word in ("infeasible", "failed")})
            pairs = zip(step_times(steps), step_times(output["sqp"]), strict=True)
            times = (marked(duration(seconds), seconds < ours) for seconds, ours in pairs)
            rows.append([str(horizon), SOLVERS[solver], unsolved, f"{median(iterations)} ({max(iterations)})", *times])
        agreements += map(agree, output["sqp"], output["ipopt"])
    header = ["horizon", "solver", "unsolved", "median iterations (most)", "median step", "worst solved", "worst"]
    note = f"The verdicts and objectives agree in {sum(agreements)} of {len(agreements)} steps."
    return f"{table(header, rows, text_columns=3)}\n\n{note}"


def resolve(out: Path) -> str:
    program = build_measurement(out / "resolve", "control/resolve.c", "control/control.c")
    rows = []
    for parameter, name in PARAMETERS.items():
        output = output_of(program, parameter, LONG_PLAN_STAGES)
        solves = (f"{duration(output[start])} ({output[f'{start}_iterations']})" for start in ("cold", "warm"))
        rows.append([name, *solves, *(duration(output[f"{which}_sensitivity"]) for which in ("first", "further"))])
    return table(["parameter", "cold (iterations)", "warm", "first sensitivity", "second"], rows)


def batch(out: Path) -> str:
    alone, shared = output_of(build_measurement(out / "batch", "batch/main.c"))["solves"]
    return paragraph(
        f"Of {alone['points']} points, {alone['batched_points']} come in batches. One thread takes "
        f"{duration(alone['seconds'])}, and {shared['workers']} take {duration(shared['seconds'])}."
    )


def large_fits(out: Path) -> str:
    program = build_measurement(out / "large_fits", "large_fits/main.c", "large_fits/problems.c")
    rows = []
    for name, sizes in LARGE_FITS.items():
        outputs = [output_of(program, name, m) for m in sizes]
        largest = outputs[-1]
        row = [name, f"{sizes[-1]:,}", f"{largest['n']:,}", str(largest["iterations"])]
        for key, show in (("own_seconds", duration), ("peak_bytes", megabytes)):
            row += [show(largest[key]), figure(max(more[key] / less[key] for less, more in pairwise(outputs)))]
        rows.append(row)
    return table(["fit", "residuals", "variables", "iterations", "own time", "growth", "memory", "growth"], rows)


def instructions(out: Path) -> str:
    program = build_measurement(out / "instructions", "instructions/main.c", "instructions/problems.c")
    problems = output_of(program, under=callgrind.command(out))
    counts = callgrind.collect(out)
    rows = []
    for hessian in HESSIANS:
        iterations = geometric_mean(each[hessian] for each in problems.values())
        means = (geometric_mean(counts[f"{name}.{hessian}.{solve}"] for name in problems) for solve in SOLVES)
        rows.append([hessian, figure(iterations), *map(figure, means)])
    return table(["Hessian", "iterations", *SOLVES], rows)


MEASUREMENTS = {
    "scaling": scaling,
    "warm-start": warm_start,
    "closed-loop": closed_loop,
    "resolve": resolve,
    "batch": batch,
    "fits": beside_minpack,
    "large-fits": large_fits,
    "instructions": instructions,
    "python": beside_scipy,
}
