"""Performance profiles."""

import math
from bisect import bisect_right

from . import svg
from .comparison import Comparison
from .runs import COSTS
from .svg import HEIGHT, WIDTH

OCTAVES = {"own_time": 10, "values": 5, "gradients": 5}
"""The panels, and how many doublings of the ratio each one shows."""

TICKS = 5


def fractions_within(comparison: Comparison, cost: str, factors: list[float]) -> dict[str, list[float]]:
    """By solver and factor: the share of all problems that it got right within that factor of the lowest cost."""
    costs = {solver: comparison.costs(solver, cost) for solver in comparison.results}
    fractions = {}
    for solver, own in costs.items():
        ratios = sorted(value / min(c[name] for c in costs.values() if name in c) for name, value in own.items())
        fractions[solver] = [bisect_right(ratios, factor) / comparison.size for factor in factors]
    return fractions


def staircase(fractions: list[float]) -> str:
    """The path through one fraction per pixel column."""
    heights = [round(HEIGHT * (1 - fraction)) for fraction in fractions]
    steps = (f"H{x}V{y}" for x, y in enumerate(heights) if x and y != heights[x - 1])
    return f"M0 {heights[0]}{''.join(steps)}H{WIDTH}"


def panel(comparison: Comparison, cost: str) -> list[str]:
    shares = [tick / TICKS for tick in range(TICKS + 1)]
    across = {share: f"{2 ** (OCTAVES[cost] * share):g}" for share in shares}
    up = {share: f"{share:.0%}" for share in shares}
    factors = [math.exp2(OCTAVES[cost] * x / WIDTH) for x in range(WIDTH + 1)]
    profiles = fractions_within(comparison, cost, factors)
    # Reversed, so that the first solver is drawn on top.
    curves = [svg.curve(solver, staircase(fractions)) for solver, fractions in reversed(profiles.items())]
    return [*svg.axes(f"{COSTS[cost]}, as a multiple of the lowest", across, up), *curves]


def draw(comparison: Comparison) -> str:
    legend = (svg.key(k, solver) for k, solver in enumerate(comparison.results))
    panels = [panel(comparison, cost) for cost in OCTAVES]
    return svg.document(f"{comparison.label}: share of {comparison.size} problems right", legend, panels)
