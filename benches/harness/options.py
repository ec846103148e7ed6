"""The command line."""

import argparse
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from .comparison import DERIVATIVES
from .measurements import MEASUREMENTS
from .problems import SETS, Problem, read_set
from .programs import SOLVERS
from .runs import Settings

PARTS = ("comparison", *MEASUREMENTS)
FIRST_DERIVATIVE_SETS = ("hs", "small")
SELECTORS = ("sets", "solvers", "derivatives", "only", "seed", "option", "timeout")
"""The options that change the comparison."""


@dataclass(frozen=True)
class Options:
    parts: list[str]
    sets: list[str]
    solvers: list[str] | None
    derivatives: int | None
    only: str
    seed: int
    option: list[str]
    timeout: float
    json: Path | None
    record: bool

    def problems(self, set_name: str) -> list[Problem]:
        return [problem for problem in read_set(set_name) if fnmatchcase(problem.name, self.only)]

    def solvers_for(self, set_name: str) -> list[str]:
        if self.solvers:
            return self.solvers
        if self.derivatives == 0:
            return ["sqp"]
        # SLSQP takes minutes on the sparse set.
        return [solver for solver in SOLVERS if (solver, set_name) != ("slsqp", "sparse")]

    def levels_for(self, set_name: str) -> list[Settings]:
        default = [2, 1] if set_name in FIRST_DERIVATIVE_SETS else [2]
        levels = default if self.derivatives is None else [self.derivatives]
        return [Settings(level, self.seed, self.option, self.timeout) for level in levels]


def list_of(choices: Iterable[str]) -> Callable[[str], list[str]]:
    def split(text: str) -> list[str]:
        words = list(dict.fromkeys(text.split(",")))
        for word in words:
            if word not in choices:
                raise argparse.ArgumentTypeError(f"{word!r} is not one of {', '.join(choices)}")
        return words

    return split


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="benches/run", description="Measures libsqp; see docs/benchmarks.md.")
    parser.add_argument(
        "--parts",
        type=list_of(PARTS),
        help=f"from {','.join(PARTS)}; default: all, or the comparison alone if one of its options is given",
    )
    parser.add_argument("--record", action="store_true", help="rewrite the figures and plots under docs/")
    add = parser.add_argument_group("options of the comparison").add_argument
    add("--sets", type=list_of(SETS), default=list(SETS), help=f"from {','.join(SETS)}")
    add("--solvers", type=list_of(SOLVERS), help=f"from {','.join(SOLVERS)}; ratios are to the first")
    add("--derivatives", type=int, choices=sorted(DERIVATIVES), help="the highest order that the solvers are given")
    add("--only", default="*", metavar="GLOB", help="only the problems with such a name")
    add("--seed", type=int, default=0, help="other than 0: move every start at random")
    add("--option", action="append", default=[], metavar="NAME=VALUE", help="an option of libsqp; may be repeated")
    add("--timeout", type=float, default=20.0, metavar="SECONDS", help="per solver and problem; default: 20")
    add("--json", type=Path, metavar="FILE", help="write every run and its verdict here")
    return parser


def parse() -> Options:
    parser = make_parser()
    given = vars(parser.parse_args())
    changed = [name for name in SELECTORS if given[name] != parser.get_default(name)]
    given["parts"] = given["parts"] or (["comparison"] if changed else list(PARTS))
    options = Options(**given)
    if options.record and changed:
        parser.error(f"the page describes the default comparison, so --record excludes --{changed[0]}")
    if options.derivatives == 0 and options.solvers not in (None, ["sqp"]):
        parser.error("the peers are always given gradients, so --derivatives 0 is for --solvers sqp")
    if not any(map(options.problems, options.sets)):
        parser.error(f"no problem in {','.join(options.sets)} matches {options.only}")
    return options
