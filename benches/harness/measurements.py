"""Runs the programs of benches/measurements and tabulates what they print."""

import json
import subprocess
from pathlib import Path
from typing import Any

from .markdown import duration, figure, table
from .programs import build_measurement

TIMEOUT = 600
SCALING_CASES = (("waves", 20, 10), ("waves", 200, 100), ("waves", 2000, 1000), ("ball", 10, 100_000))
HESSIANS = ("exact", "quasi-Newton")


class MeasurementError(Exception):
    """A program did not finish, or did not get the answer that it checks for."""


def output_of(program: Path, *arguments: str | int) -> dict[str, Any]:
    words = [str(argument) for argument in arguments]
    name = " ".join([program.name, *words])
    try:
        done = subprocess.run([program, *words], capture_output=True, text=True, timeout=TIMEOUT, check=False)
    except subprocess.TimeoutExpired as error:
        raise MeasurementError(f"{name}: no answer in {TIMEOUT} s") from error
    if done.returncode != 0:
        raise MeasurementError(f"{name}: {done.stderr.strip() or f'exit status {done.returncode}'}")
    output: dict[str, Any] = json.loads(done.stdout)
    return output


def scaling(out: Path) -> str:
    program = build_measurement("scaling", out)
    rows = []
    for problem, n, m in SCALING_CASES:
        output = output_of(program, problem, n, m)
        times = [duration(output["own_seconds"]), duration(output["total_seconds"])]
        memory = f"{figure(output['peak_bytes'] / 1e6)} MB"
        rows.append([problem, f"{n:,}", f"{m:,}", str(output["iterations"]), *times, memory])
    return table(["problem", "n", "m", "iterations", "own time", "total time", "peak memory"], rows)


def warm_start(out: Path) -> str:
    program = build_measurement("warm_start", out)
    rows = []
    for hessian in HESSIANS:
        output = output_of(program, hessian)
        for start in ("cold", "warm"):
            solves = output[start]
            iterations = [f"{solves['mean_iterations']:.2f}", str(solves["most_iterations"])]
            speedup = figure(output["cold"]["seconds"] / solves["seconds"])
            rows.append([hessian, start, *iterations, duration(solves["seconds"]), speedup])
    header = ["Hessian", "start", "mean iterations", "most iterations", "time per solve", "speed-up"]
    note = f"The applied input is at a bound in {output['saturated_steps']} of the {output['steps']} steps."
    return f"{table(header, rows, text_columns=2)}\n\n{note}"


MEASUREMENTS = {"scaling": scaling, "warm-start": warm_start}
