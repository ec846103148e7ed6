"""The table of a comparison."""

import textwrap
from collections import Counter

from .comparison import Comparison
from .markdown import figure, table
from .programs import SOLVERS
from .runs import COSTS

COUNTED_VERDICTS = ("best", "false", "crash", "timeout")


def row(comparison: Comparison, solver: str) -> list[str]:
    results = comparison.results[solver].values()
    verdicts = Counter(result.verdict for result in results)
    counts = [
        sum(result.right for result in results),
        *(verdicts[word] for word in COUNTED_VERDICTS),
        sum(result.run.outside_bounds > 0 for result in results),
    ]
    return [SOLVERS[solver], *map(str, counts), *(figure(comparison.mean_ratio(solver, cost)) for cost in COSTS)]


def misses(comparison: Comparison) -> str:
    solver = comparison.first_solver
    missed = [f"{name} ({result.verdict})" for name, result in comparison.results[solver].items() if not result.right]
    return textwrap.fill(f"{SOLVERS[solver]} missed {', '.join(missed) or 'none'}.", width=120)


def summarise(comparison: Comparison) -> str:
    header = ["solver", f"right of {comparison.size}", *COUNTED_VERDICTS, "off bounds", *COSTS.values()]
    rows = [row(comparison, solver) for solver in comparison.results]
    paragraphs = [f"### {comparison.title}", table(header, rows), misses(comparison)]
    if len(rows) == 1:
        paragraphs.append("A solver run alone sets its own reference objectives, so these counts flatter it.")
    return "\n\n".join(paragraphs)
