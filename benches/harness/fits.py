"""Compares libsqp with MINPACK on the generated curve fits."""

import ctypes
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import numpy as np

from .curves import Fit, generate_fits
from .fitters import Outcome, with_libsqp, with_minpack
from .markdown import marked, nonzero, paragraph, ratio, table
from .programs import SONAME

TIGHT = dict.fromkeys(("ftol", "xtol", "gtol"), 1e-15)
LEVELS = {"given": True, "differenced": False}
FAULTS = ("elsewhere", "false", "failed")
MAX_EXCESS = 1e-6
"""Of a sum of squares over the lowest known, as a share of that."""
MAX_COSINE = 1e-3
"""Between the residuals and a column of their Jacobian, at a stationary point."""

Results = dict[str, tuple[str, Outcome]]
"""One solver's verdict and outcome on each fit."""


def sum_of_squares(fit: Fit, outcome: Outcome) -> float:
    return float(np.nan_to_num(np.sum(fit.residuals(outcome.parameters) ** 2), nan=np.inf))


def verdict(fit: Fit, outcome: Outcome, lowest: float) -> str:
    if not outcome.is_claimed:
        return "failed"
    if sum_of_squares(fit, outcome) <= (1 + MAX_EXCESS) * lowest:
        return "reached"
    residuals, jacobian = fit.residuals(outcome.parameters), fit.jacobian(outcome.parameters)
    # On a plateau a column vanishes, and its cosine is NaN.
    cosines = residuals @ jacobian / np.linalg.norm(jacobian, axis=0) / np.linalg.norm(residuals)
    return "elsewhere" if np.all(np.abs(cosines) <= MAX_COSINE) else "false"


def compare(solvers: dict[str, Callable[[Fit, bool], Outcome]]) -> dict[str, dict[str, Results]]:
    """By level and solver. The reference is the lowest sum of any run, or of one from the curve's own parameters."""
    results: dict[str, dict[str, Results]] = {level: {name: {} for name in solvers} for level in LEVELS}
    for fit in generate_fits():
        runs = {(level, name): solve(fit, LEVELS[level]) for level in LEVELS for name, solve in solvers.items()}
        informed = with_minpack(TIGHT, replace(fit, start=np.array(fit.curve.parameters, float)), True)
        lowest = min(sum_of_squares(fit, outcome) for outcome in (informed, *runs.values()))
        for (level, name), outcome in runs.items():
            results[level][name][fit.name] = verdict(fit, outcome, lowest), outcome
    return results


def reached(results: Results) -> dict[str, Outcome]:
    return {name: outcome for name, (word, outcome) in results.items() if word == "reached"}


def cells(results: Results, ours: Results) -> list[str]:
    words = [word for word, _ in results.values()]
    theirs, own = reached(results), reached(ours)
    counts = [nonzero({word: words.count(word) for word in FAULTS}), marked(str(len(theirs)), len(theirs) > len(own))]
    if results is ours:
        return [*counts, "", ""]
    pairs = [(theirs[name], own[name]) for name in theirs if name in own]
    values = [peer.values / libsqp.values for peer, libsqp in pairs]
    jacobians = [peer.jacobians / libsqp.jacobians for peer, libsqp in pairs if libsqp.jacobians]
    return [*counts, *(ratio(geometric_mean(ratios)) if ratios else "" for ratios in (values, jacobians))]


def misses(results: dict[str, Results]) -> str:
    """In bold if a peer reached the fit."""
    by_any = {name for each in results.values() for name in reached(each)}
    missed = (marked(name, name in by_any) for name, (word, _) in results["libsqp"].items() if word != "reached")
    return ", ".join(missed) or "none"


def beside_minpack(out: Path) -> str:
    solvers: dict[str, Callable[[Fit, bool], Outcome]] = {
        "libsqp": partial(with_libsqp, ctypes.CDLL(str(out / SONAME))),
        "MINPACK, 1e-15": partial(with_minpack, TIGHT),
        "MINPACK, default": partial(with_minpack, {}),
    }
    # Trial points may overflow.
    with np.errstate(all="ignore"):
        results = compare(solvers)
    rows = [[level, name, *cells(each[name], each["libsqp"])] for level, each in results.items() for name in solvers]
    size = len(results["given"]["libsqp"])
    header = ["Jacobian", "solver", "faults", f"reached of {size}", "values", "Jacobians"]
    missed = "; ".join(f"{level}, {misses(each)}" for level, each in results.items())
    return f"{table(header, rows, text_columns=3)}\n\n{paragraph(f'libsqp missed: {missed}.')}"
