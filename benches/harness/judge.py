"""Decides from the returned point alone whether a run solved its problem, the same way for every solver."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

FEASIBILITY = 1e-6
OPTIMALITY = 1e-5
GROSS = 100  # a claimed success that misses by this factor is a false one

Array: TypeAlias = NDArray[np.float64]
Output: TypeAlias = dict[str, Any]
"""The JSON object that runner/output.c prints."""


@dataclass(frozen=True)
class Residuals:
    """What the verdict needs of a point; a residual that cannot be had is infinite."""

    objective: float = math.nan
    violation: float = math.inf
    stationarity: float = math.inf
    multiplier_error: float = 0.0
    """Zero for a solver that returns no multipliers."""

    def is_feasible(self, slack: float = 1) -> bool:
        return self.violation <= slack * FEASIBILITY


@dataclass(frozen=True)
class Point:
    """A run's final point, with its constraints and variable bounds stacked as one list of rows."""

    gradient: Array
    normals: Array
    above_lower: Array
    below_upper: Array
    size: Array

    @classmethod
    def of(cls, output: Output) -> Self:
        n, m = len(output["x"]), len(output["c"])
        normals = np.vstack([np.zeros((m, n)), np.eye(n)])
        normals[output["jacobian_row"], output["jacobian_column"]] = output["jacobian"]
        value, lower, upper = (np.array(output["c" + side] + output["x" + side]) for side in ("", "_lower", "_upper"))
        size = np.maximum(1, np.abs(np.clip(value, lower, upper)))
        return cls(np.array(output["gradient"]), normals, value - lower, upper - value, size)

    def violation(self) -> float:
        return max(0.0, float(np.max(-np.minimum(self.above_lower, self.below_upper) / self.size)))

    def stationarity(self) -> float:
        """The smallest relative KKT residual that any multipliers of the right signs reach."""
        slack = np.maximum(0, np.concatenate([self.below_upper, self.above_lower]))
        near = slack <= 1e-2 * np.tile(self.size, 2)
        target = self.gradient / max(1, np.abs(self.gradient).max())
        if not near.any():
            return float(np.abs(target).max())
        system = np.vstack([np.vstack([self.normals, -self.normals])[near].T, np.diag(slack[near])])
        system /= np.maximum(np.linalg.norm(system, axis=0), 1e-300)
        right = np.concatenate([-target, np.zeros(near.sum())])
        weights, _ = nnls(system, right, maxiter=50 * system.shape[1])
        return float(np.abs(system @ weights - right).max())

    def multiplier_error(self, multipliers: Array) -> float:
        """The relative KKT residual of the solver's own multipliers, which are positive at an upper bound."""
        scale = max(1, np.abs(self.gradient).max(), (np.abs(self.normals.T) @ np.abs(multipliers)).max())
        slack = np.maximum(0, np.where(multipliers > 0, self.below_upper, self.above_lower)) / self.size
        force = np.abs(multipliers) * np.abs(self.normals).max(axis=1) / scale
        balance = np.abs(self.gradient + self.normals.T @ multipliers).max() / scale
        return float(max(balance, np.minimum(force, slack).max()))


def measure(output: Output) -> Residuals:
    if not np.isfinite([output["f"], *output["x"], *output["c"]]).all():
        return Residuals()
    point = Point.of(output)
    residuals = Residuals(float(output["f"]), point.violation())
    if output["differentiable"] and np.isfinite(output["gradient"] + output["jacobian"]).all():
        if residuals.is_feasible(GROSS):
            residuals = replace(residuals, stationarity=point.stationarity())
        if "y" in output:
            residuals = replace(residuals, multiplier_error=point.multiplier_error(np.array(output["y"] + output["z"])))
    return residuals


def verdict(claim: str, residuals: Residuals, best: float | None) -> str:
    """best, local (another KKT point), inexact, false (success claimed far from any solution), or the claim."""

    def reaches_best(slack: float) -> bool:
        return best is not None and residuals.objective <= best + slack * OPTIMALITY * max(1, abs(best))

    def passes(slack: float) -> bool:
        return residuals.is_feasible(slack) and (residuals.stationarity <= slack * OPTIMALITY or reaches_best(slack))

    if claim != "success":
        return claim
    # Negated so that a NaN fails.
    if not passes(GROSS) or not residuals.multiplier_error <= GROSS * OPTIMALITY:
        return "false"
    if not passes(1):
        return "inexact"
    return "best" if best is None or reaches_best(1) else "local"
