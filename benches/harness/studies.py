"""The comparisons with peers that the page shows."""

from dataclasses import dataclass, replace
from enum import StrEnum

from .programs import SOLVERS
from .runs import Settings


class Table(StrEnum):
    """The page's tables, by the names of their markers. Several studies may share one."""

    COSTS = "costs"
    """A row for each solver, and a plot."""
    PROBLEMS = "problems"
    """A row for each problem."""
    COUNTS = "counts"
    """Verdicts alone. Nothing is timed, so the problems run side by side."""


@dataclass(frozen=True)
class Study:
    sets: tuple[str, ...]
    levels: tuple[Settings, ...]
    solvers: tuple[str, ...] = tuple(SOLVERS)
    table: Table = Table.COSTS
    size_name: str = ""
    """What the number in a problem's name counts. With it, the plot is of growth rather than a performance profile."""


QUICK = Settings(timeout=2)
QUASI_NEWTON = replace(QUICK, derivatives=1)
NOISY = tuple(replace(QUICK, derivatives=0, noise=noise) for noise in (1e-10, 1e-6, 1e-3))

STUDIES = {
    "hs": Study(("hs",), (QUICK, QUASI_NEWTON)),
    "small": Study(("small",), (QUICK, QUASI_NEWTON)),
    "infeasible": Study(("infeasible",), (QUICK,)),
    "dense": Study(("dense",), (Settings(timeout=20),)),
    "sparse": Study(("sparse",), (Settings(timeout=20),), ("sqp", "uno", "ipopt")),
    "large": Study(("large",), (Settings(timeout=20),), ("sqp", "ipopt")),
    "growth": Study(("growth",), (Settings(timeout=60),), ("sqp", "ipopt"), size_name="variables"),
    "tall": Study(("tall",), (Settings(timeout=30),), ("sqp", "slsqp"), size_name="rows"),
    "cops": Study(("cops",), (Settings(timeout=30),), ("sqp", "ipopt"), Table.PROBLEMS),
    "units": Study(("hs", "small"), (replace(QUICK, units=6),), table=Table.COUNTS),
    "origins": Study(("hs", "small"), (replace(QUICK, units=6, value_units=6, origins=3),), table=Table.COUNTS),
    "dust": Study(("hs", "small"), (replace(QUICK, dust=True),), table=Table.COUNTS),
    "dust-large": Study(("large",), (Settings(timeout=20, dust=True),), ("sqp", "ipopt"), Table.COUNTS),
    "noise": Study(("hs",), NOISY, table=Table.COUNTS),
}
"""By the name of the part."""
