"""Runs the solvers on a set of problems and judges them against one another."""

from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean

from .judge import verdict
from .problems import Problem
from .runs import Run, Settings, run

DERIVATIVES = {2: "exact Hessians", 1: "first derivatives only", 0: "values only"}


@dataclass(frozen=True)
class Result:
    run: Run
    verdict: str
    right: bool


@dataclass(frozen=True)
class Comparison:
    """One set at one derivative level."""

    set_name: str
    derivatives: int
    results: dict[str, dict[str, Result]]
    """By solver, then by problem. Ratios are to the first solver."""

    @property
    def title(self) -> str:
        return f"{self.set_name}, {DERIVATIVES[self.derivatives]}"

    @property
    def first_solver(self) -> str:
        return next(iter(self.results))

    @property
    def size(self) -> int:
        return len(self.results[self.first_solver])

    def costs(self, solver: str, cost: str) -> dict[str, float]:
        """By problem, for those that the solver got right."""
        return {name: result.run.costs[cost] for name, result in self.results[solver].items() if result.right}

    def mean_ratio(self, solver: str, cost: str) -> float | None:
        """The geometric mean of the ratio to the first solver, over the problems that both got right."""
        base = self.costs(self.first_solver, cost)
        ratios = [value / base[name] for name, value in self.costs(solver, cost).items() if name in base]
        return geometric_mean(ratios) if ratios else None


def reference_objective(problem: Problem, runs: list[Run]) -> float | None:
    if problem.optimum is not None:
        return problem.optimum
    return min((each.residuals.objective for each in runs if each.residuals.is_feasible()), default=None)


def compare(problems: list[Problem], programs: dict[str, Path], levels: list[Settings]) -> list[Comparison]:
    """One comparison per derivative level. The levels share their reference objectives."""
    set_name = problems[0].set_name
    comparisons = [Comparison(set_name, level.derivatives, {solver: {} for solver in programs}) for level in levels]
    for problem in problems:
        # The solvers take turns on each problem, so that a drift in the machine's speed affects them alike.
        runs = [
            (comparison.results[solver], run(program, problem, level))
            for comparison, level in zip(comparisons, levels, strict=True)
            for solver, program in programs.items()
        ]
        best = reference_objective(problem, [each for _, each in runs])
        for results, each in runs:
            word = verdict(each.claim, each.residuals, best)
            results[problem.name] = Result(each, word, word in ("best", "local", problem.expect))
    return comparisons
