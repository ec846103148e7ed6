"""Performance profiles as SVG, written directly to keep the committed files small."""

import math
from bisect import bisect_right

from .comparison import Comparison
from .programs import SOLVERS
from .runs import COSTS

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = {"sqp": "#d55e00", "uno": "#0072b2", "ipopt": "#009e73", "slsqp": "#cc79a7"}
OCTAVES = {"own_time": 10, "values": 5, "gradients": 5}
"""The panels, and how many doublings of the ratio each one shows."""

WIDTH, HEIGHT = 240, 170  # of a panel's plotting area
LEFT, TOP, BOTTOM, GAP = 48, 52, 44, 50
TICKS = 5


def fractions_within(comparison: Comparison, cost: str, factors: list[float]) -> dict[str, list[float]]:
    """By solver and factor: the share of all problems that it got right within that factor of the lowest cost."""
    costs = {solver: comparison.costs(solver, cost) for solver in comparison.results}
    fractions = {}
    for solver, own in costs.items():
        ratios = sorted(value / min(c[name] for c in costs.values() if name in c) for name, value in own.items())
        fractions[solver] = [bisect_right(ratios, factor) / comparison.size for factor in factors]
    return fractions


def text(x: float, y: float, words: str, anchor: str = "middle") -> str:
    return f'<text x="{x:g}" y="{y:g}" text-anchor="{anchor}">{words}</text>'


def stroke(path: str, colour: str, width: float) -> str:
    return f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width:g}"/>'


def curve(solver: str, path: str) -> str:
    return stroke(path, COLOURS[solver], 2.5 if solver == "sqp" else 1.5)


def staircase(fractions: list[float]) -> str:
    """The path through one fraction per pixel column."""
    heights = [round(HEIGHT * (1 - fraction)) for fraction in fractions]
    steps = (f"H{x}V{y}" for x, y in enumerate(heights) if x and y != heights[x - 1])
    return f"M0 {heights[0]}{''.join(steps)}H{WIDTH}"


def axes(cost: str) -> list[str]:
    parts = [text(WIDTH / 2, HEIGHT + 34, f"{COSTS[cost]}, as a multiple of the lowest")]
    for tick in range(TICKS + 1):
        x, y = WIDTH * tick / TICKS, HEIGHT * (1 - tick / TICKS)
        parts.append(stroke(f"M{x:g} 0V{HEIGHT}M0 {y:g}H{WIDTH}", "#ddd", 1))
        parts.append(text(x, HEIGHT + 16, f"{2 ** (OCTAVES[cost] * tick / TICKS):g}"))
        parts.append(text(-6, y + 4, f"{tick / TICKS:.0%}", "end"))
    return parts


def panel(comparison: Comparison, cost: str, left: int) -> list[str]:
    factors = [math.exp2(OCTAVES[cost] * x / WIDTH) for x in range(WIDTH + 1)]
    profiles = fractions_within(comparison, cost, factors)
    # Reversed, so that the first solver is drawn on top.
    curves = [curve(solver, staircase(fractions)) for solver, fractions in reversed(profiles.items())]
    return [f'<g transform="translate({left} {TOP})">', *axes(cost), *curves, "</g>"]


def draw(comparison: Comparison) -> str:
    width, height = LEFT + len(OCTAVES) * (WIDTH + GAP) - GAP // 2, TOP + HEIGHT + BOTTOM
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}"'
        ' font-family="sans-serif" font-size="12">',
        '<rect width="100%" height="100%" fill="#fff"/>',
        text(LEFT, 18, f"{comparison.title}: share of {comparison.size} problems right", "start"),
    ]
    for k, solver in enumerate(comparison.results):
        x = LEFT + 90 * k
        parts += [curve(solver, f"M{x} 34h20"), text(x + 25, 38, SOLVERS[solver], "start")]
    for k, cost in enumerate(OCTAVES):
        parts += panel(comparison, cost, LEFT + k * (WIDTH + GAP))
    return "\n".join([*parts, "</svg>\n"])
