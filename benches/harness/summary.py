"""The tables that have a row for each solver or for each comparison, and the notes below them."""

from collections.abc import Sequence

from .comparison import Comparison
from .markdown import marked, nonzero, paragraph, ratio, table
from .programs import SOLVERS
from .runs import COSTS

SETS_WITH_MEMORY = ("large", "growth", "tall")
"""In the others, a process's size says more about the libraries that it loads than about the solve."""


def right_cell(comparison: Comparison, solver: str) -> str:
    right = comparison.count_right(solver)
    return marked(str(right), right > comparison.count_right(comparison.first_solver))


def faults(comparison: Comparison, solver: str) -> str:
    counts = {word: comparison.count(solver, word) for word in ("false", "crash", "timeout")}
    return nonzero({"denied": comparison.count_denied(solver), **counts, "outside": comparison.count_outside(solver)})


def cost_cells(comparison: Comparison, solver: str, costs: Sequence[str]) -> list[str]:
    """Empty for the first solver, which is the unit."""
    return ["" if solver == comparison.first_solver else ratio(comparison.mean_ratio(solver, cost)) for cost in costs]


def misses(comparison: Comparison) -> str:
    """The first solver's, by verdict."""
    names: dict[str, list[str]] = {}
    for name, result in comparison.results[comparison.first_solver].items():
        if not result.right:
            names.setdefault(result.verdict, []).append(name)
    return "; ".join(f"{', '.join(each)} ({word})" for word, each in sorted(names.items()))


def list_misses(comparisons: Sequence[Comparison]) -> str:
    items = [paragraph(f"- {each.label}: {misses(each)}", indent="  ") for each in comparisons if misses(each)]
    solver = SOLVERS[comparisons[0].first_solver]
    return "\n".join([f"{solver} missed:\n", *items]) if items else f"{solver} missed none."


def caveats(comparison: Comparison) -> list[str]:
    alone = len(comparison.results) == 1
    return ["A solver run alone sets its own reference objectives, so these counts flatter it."] if alone else []


def row(comparison: Comparison, solver: str, costs: Sequence[str]) -> list[str]:
    best, thrice = comparison.count(solver, "best"), comparison.count_thrice(solver)
    best_cell = marked(str(best), best > comparison.count(comparison.first_solver, "best"))
    own_time, *other_costs = cost_cells(comparison, solver, costs)
    return [
        SOLVERS[solver],
        faults(comparison, solver),
        f"{right_cell(comparison, solver)}/{best_cell}",
        f"{own_time} (**{thrice}**)" if thrice else own_time,
        *other_costs,
        *[""] * (len(COSTS) - len(costs)),
    ]


def summarise_costs(comparisons: Sequence[Comparison]) -> str:
    rows = []
    for each in comparisons:
        costs = [cost for cost in COSTS if cost != "peak_memory" or each.set_name in SETS_WITH_MEMORY]
        heading = f"[{each.label}]({each.plot_name}): {each.size}"
        rows += [[heading if solver == each.first_solver else "", *row(each, solver, costs)] for solver in each.results]
    header = ["set: problems", "solver", "faults", "right/best", *COSTS.values()]
    return "\n\n".join([table(header, rows, text_columns=3), list_misses(comparisons), *caveats(comparisons[0])])


def counts_cell(comparison: Comparison, solver: str) -> str:
    if solver not in comparison.results:
        return ""
    counts = (comparison.count_denied(solver), comparison.count(solver, "false"), comparison.count(solver, "timeout"))
    return "/".join([right_cell(comparison, solver), *map(str, counts)])


def summarise_counts(comparisons: Sequence[Comparison]) -> str:
    first = comparisons[0]
    solvers = dict.fromkeys(solver for each in comparisons for solver in each.results)
    header = ["right/denied/false/timeout", *(SOLVERS[solver] for solver in solvers)]
    rows = [[each.label, *(counts_cell(each, solver) for solver in solvers)] for each in comparisons]
    outside = sum(each.count_outside(each.first_solver) for each in comparisons)
    note = f"{SOLVERS[first.first_solver]} went outside the bounds in {outside} runs. {list_misses(comparisons)}"
    return "\n\n".join([table(header, rows), note, *caveats(first)])
