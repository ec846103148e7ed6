"""The table of a comparison with a row for each problem."""

from collections.abc import Sequence

from .comparison import Comparison, Result
from .markdown import duration, marked, paragraph, table
from .programs import SOLVERS
from .summary import caveats


def cells(result: Result, first: Result) -> list[str]:
    run = result.run
    if not result.right:
        return [result.verdict, ""]
    is_loss = not first.right or run.costs["total_time"] < first.run.costs["total_time"]
    barrier = f" ({run.barrier_iterations})" if run.barrier_iterations else ""
    return [marked(duration(run.costs["total_time"]), is_loss), f"{run.iterations or '-'}{barrier}"]


def row(comparison: Comparison, name: str) -> list[str]:
    first = comparison.results[comparison.first_solver][name]
    return [name, *(cell for results in comparison.results.values() for cell in cells(results[name], first))]


def objectives(comparison: Comparison, name: str) -> str:
    results = {solver: each[name] for solver, each in comparison.results.items()}
    is_loss = results[comparison.first_solver].verdict == "local"
    values = (f"{SOLVERS[solver]} {each.run.residuals.objective:.6g}" for solver, each in results.items() if each.right)
    return f"{marked(name, is_loss)} ({', '.join(values)})"


def list_problems(comparisons: Sequence[Comparison]) -> str:
    blocks = []
    for comparison in comparisons:
        names, results = comparison.problem_names, comparison.results
        header = ["model", *(word for solver in results for word in (SOLVERS[solver], "iterations"))]
        local = [name for name in names if any(each[name].verdict == "local" for each in results.values())]
        note = f"The objectives differ on {', '.join(objectives(comparison, name) for name in local) or 'none'}."
        blocks += [table(header, [row(comparison, name) for name in names]), paragraph(note), *caveats(comparison)]
    return "\n\n".join(blocks)
