"""Time and memory against the size of the problem, on logarithmic axes."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Self

from . import svg
from .comparison import Comparison
from .markdown import duration, megabytes
from .problems import family_and_size
from .runs import COSTS

PANELS: dict[str, Callable[[float], str]] = {"own_time": duration, "peak_memory": megabytes}


@dataclass(frozen=True)
class Axis:
    """From one power of 10 to another."""

    first: int
    last: int

    @classmethod
    def around(cls, values: Iterable[float]) -> Self:
        exponents = [math.log10(value) for value in values] or [0.0]
        first = math.floor(min(exponents))
        return cls(first, max(math.ceil(max(exponents)), first + 1))

    def share(self, value: float) -> float:
        return (math.log10(value) - self.first) / (self.last - self.first)

    def ticks(self, label: Callable[[float], str]) -> dict[float, str]:
        return {self.share(10.0**power): label(10.0**power) for power in range(self.first, self.last + 1)}


def series(solver: str, dashed: bool, shares: list[tuple[float, float]]) -> list[str]:
    points = [(round(svg.WIDTH * x), round(svg.HEIGHT * (1 - y))) for x, y in sorted(shares)]
    dots = [f'<circle cx="{x}" cy="{y}" r="3" fill="{svg.COLOURS[solver]}"/>' for x, y in points]
    return [svg.curve(solver, "M" + "L".join(f"{x} {y}" for x, y in points), dashed), *dots] if points else []


def panel(comparison: Comparison, cost: str, size_name: str, is_dashed: dict[str, bool]) -> list[str]:
    costs = {solver: comparison.costs(solver, cost) for solver in comparison.results}
    across = Axis.around(family_and_size(name)[1] for name in comparison.problem_names)
    up = Axis.around(value for own in costs.values() for value in own.values())
    parts = svg.axes(f"{COSTS[cost]} against {size_name}", across.ticks("{:,.0f}".format), up.ticks(PANELS[cost]))
    for solver, own in reversed(costs.items()):
        points = [(*family_and_size(name), value) for name, value in own.items()]
        for family, dashed in is_dashed.items():
            shares = [(across.share(size), up.share(value)) for each, size, value in points if each == family]
            parts += series(solver, dashed, shares)
    return parts


def draw(comparison: Comparison, size_name: str) -> str:
    """For a set of two families."""
    families = sorted({family_and_size(name)[0] for name in comparison.problem_names})
    is_dashed = {family: family != families[0] for family in families}
    lines = [(solver, f", {family}", dashed) for solver in comparison.results for family, dashed in is_dashed.items()]
    legend = (svg.key(k, *line) for k, line in enumerate(lines))
    panels = [panel(comparison, cost, size_name, is_dashed) for cost in PANELS]
    return svg.document(f"{comparison.label}: a dot for each problem right", legend, panels)
