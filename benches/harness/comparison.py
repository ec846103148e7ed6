"""Runs the solvers on a set of problems and judges them against one another."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import geometric_mean

from .judge import verdict, widening
from .problems import Problem
from .runs import Run, Settings, run

DERIVATIVES = {2: "exact Hessians", 1: "no Hessians", 0: "values only"}


@dataclass(frozen=True)
class Result:
    run: Run
    verdict: str
    right: bool


@dataclass(frozen=True)
class Comparison:
    """One set under one level of settings."""

    set_name: str
    settings: Settings
    results: dict[str, dict[str, Result]]
    """By solver, then by problem. Ratios are to the first solver."""

    @property
    def label(self) -> str:
        """It leaves out what goes without saying: exact Hessians, and that noise comes with values only."""
        level = self.settings
        changes = {
            DERIVATIVES[level.derivatives]: level.derivatives < 2 and not level.noise,
            "dust": level.dust,
            f"units 1e±{level.units:g}": level.units,
            f"value units 1e±{level.value_units:g}": level.value_units,
            f"origins ±1e{level.origins:g}": level.origins,
            f"noise {level.noise:.0e}".replace("e-0", "e-"): level.noise,
        }
        return ", ".join([self.set_name, *filter(changes.get, changes)])

    @property
    def plot_name(self) -> str:
        return f"plots/{self.set_name}-{self.settings.derivatives}.svg"

    @property
    def first_solver(self) -> str:
        return next(iter(self.results))

    @property
    def problem_names(self) -> list[str]:
        return list(self.results[self.first_solver])

    @property
    def size(self) -> int:
        return len(self.problem_names)

    def costs(self, solver: str, cost: str) -> dict[str, float]:
        """By problem, for those that the solver got right."""
        return {name: result.run.costs[cost] for name, result in self.results[solver].items() if result.right}

    def count(self, solver: str, verdict: str) -> int:
        return sum(result.verdict == verdict for result in self.results[solver].values())

    def count_right(self, solver: str) -> int:
        return sum(result.right for result in self.results[solver].values())

    def count_outside(self, solver: str) -> int:
        return sum(result.run.outside_bounds > 0 for result in self.results[solver].values())

    def count_denied(self, solver: str) -> int:
        """The wrong claims that a problem has no solution."""
        return sum(
            each.verdict in ("infeasible", "unbounded") and not each.right for each in self.results[solver].values()
        )

    def count_thrice(self, solver: str) -> int:
        """The problems that it finishes in under a third of the first solver's own time."""
        return sum(ratio < 1 / 3 for ratio in self.ratios(solver, "own_time"))

    def ratios(self, solver: str, cost: str) -> list[float]:
        """To the first solver, on the problems that both got right."""
        base = self.costs(self.first_solver, cost)
        return [value / base[name] for name, value in self.costs(solver, cost).items() if name in base]

    def mean_ratio(self, solver: str, cost: str) -> float | None:
        ratios = self.ratios(solver, cost)
        return geometric_mean(ratios) if ratios else None


def reference_objective(problem: Problem, runs: list[Run]) -> float | None:
    if problem.optimum is not None:
        return problem.optimum
    return min((each.residuals.objective for each in runs if each.residuals.is_feasible()), default=None)


def judged(problem: Problem, each: Run, level: Settings, best: float | None) -> Result:
    word = verdict(each.claim, each.residuals, best, widening(level.noise))
    return Result(each, word, word in ("best", "local", problem.expect))


def undisguised(level: Settings) -> Settings:
    """On a changed problem every solver may stop short, so the reference needs runs on the original."""
    plain = replace(level, dust=False, units=0, value_units=0, origins=0, noise=0)
    return level if plain == level else replace(plain, derivatives=2)


def judge_problem(
    problem: Problem, programs: dict[str, Path], levels: Sequence[Settings]
) -> dict[tuple[Settings, str], Result]:
    """The solvers take turns on it, so that a drift in the machine's speed affects them alike."""
    runs = {
        (level, solver): run(program, problem, level)
        for level in (*levels, *map(undisguised, levels))
        for solver, program in programs.items()
    }
    best = reference_objective(problem, list(runs.values()))
    return {(level, solver): judged(problem, each, level, best) for (level, solver), each in runs.items()}


def compare(
    problems: list[Problem], programs: dict[str, Path], levels: Sequence[Settings], jobs: int
) -> list[Comparison]:
    """One comparison per level. The levels share their reference objectives."""
    with ThreadPoolExecutor(jobs) as pool:
        outcomes = pool.map(lambda problem: judge_problem(problem, programs, levels), problems)
        by_name = dict(zip((problem.name for problem in problems), outcomes, strict=True))

    def results(level: Settings) -> dict[str, dict[str, Result]]:
        return {solver: {name: each[level, solver] for name, each in by_name.items()} for solver in programs}

    return [Comparison(problems[0].set_name, level, results(level)) for level in levels]
