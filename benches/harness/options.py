"""The command line."""

import argparse
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from .comparison import DERIVATIVES
from .measurements import MEASUREMENTS
from .paths import LIBRARY
from .problems import Problem, read_set
from .programs import SOLVERS
from .runs import Settings
from .studies import STUDIES, Study

PARTS = (*STUDIES, *MEASUREMENTS)
SETTINGS = ("derivatives", "seed", "dust", "units", "value_units", "origins", "noise", "timeout", "options")
"""The options that replace a field of Settings."""


@dataclass(frozen=True)
class Options:
    parts: list[str]
    solvers: list[str] | None
    only: str | None
    settings: dict[str, Any]
    json: Path | None
    record: bool
    library: Path

    def problems(self, set_name: str) -> list[Problem]:
        return [problem for problem in read_set(set_name) if fnmatchcase(problem.name, self.only or "*")]

    def study(self, part: str) -> Study:
        study = STUDIES[part]
        levels = tuple(dict.fromkeys(replace(level, **self.settings) for level in study.levels))
        solvers = self.solvers or (["sqp"] if lacks_peers(levels[0]) else study.solvers)
        return replace(study, levels=levels, solvers=tuple(solvers))


def block_of(part: str) -> str:
    """The name of the markers between which the page shows it. Parts that share them are neighbours in PARTS."""
    return STUDIES[part].table if part in STUDIES else part


def lacks_peers(level: Settings) -> bool:
    return level.derivatives == 0 and not level.noise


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
        help=f"from {', '.join(PARTS)}; default: all, or the comparisons alone if one of their options is given",
    )
    parser.add_argument("--record", action="store_true", help="rewrite the parts' whole tables and plots in docs/")
    parser.add_argument("--library", type=Path, default=LIBRARY, metavar="FILE", help="another libsqp.so to measure")
    add = parser.add_argument_group("options of the comparisons").add_argument
    add("--only", metavar="GLOB", help="only the problems with such a name")
    add("--solvers", type=list_of(SOLVERS), help=f"from {','.join(SOLVERS)}; ratios are to the first")
    add("--derivatives", type=int, choices=sorted(DERIVATIVES), help="the highest order that the solvers are given")
    add("--seed", type=int, help="other than 0: move each start at random, by up to (1 + |x|) / 2 within the bounds")
    add("--dust", action="store_const", const=True, help="replace the zeros of each start by 1e-18 to 1e-6")
    add("--units", type=float, metavar="D", help="change each variable's unit by a factor of up to 10^D either way")
    add("--value-units", type=float, metavar="D", help="the same for the objective and each row")
    add("--origins", type=float, metavar="D", help="first add up to ±10^D to each variable, the objective and each row")
    add("--noise", type=float, metavar="E", help="a relative error in every value; implies --derivatives 0")
    add("--option", action="append", dest="options", metavar="NAME=VALUE", help="of libsqp; may be repeated")
    add("--timeout", type=float, metavar="SECONDS", help="of processor time, per solver and problem")
    add("--json", type=Path, metavar="FILE", help="write every run with its residuals, costs and verdict here")
    return parser


def parse() -> Options:
    parser = make_parser()
    given = parser.parse_args()
    given.options = given.options and tuple(given.options)
    if given.noise and given.derivatives is None:
        given.derivatives = 0
    settings = {name: value for name in SETTINGS if (value := getattr(given, name)) is not None}
    is_changed = bool(settings or given.solvers or given.only)
    if given.record and is_changed:
        parser.error("the page describes the default comparisons, so --record takes only --parts, --library and --json")
    if not all(settings.get(name, 0) >= 0 for name in ("units", "value_units", "origins", "noise", "timeout")):
        parser.error("--units, --value-units, --origins, --noise and --timeout cannot be negative")

    # In the order of PARTS, so that no timed part reuses a run that shared the machine.
    parts = [part for part in PARTS if part in (given.parts or (STUDIES if is_changed else PARTS))]
    if given.record:
        parts = [part for part in PARTS if block_of(part) in map(block_of, parts)]
    options = Options(parts, given.solvers, given.only, settings, given.json, given.record, given.library)
    studies = {part: options.study(part) for part in parts if part in STUDIES}
    for part, study in studies.items():
        if lacks_peers(study.levels[0]) and study.solvers != ("sqp",):
            parser.error("without noise the peers are given gradients, so --derivatives 0 is for --solvers sqp")
        if study.levels[0].noise and study.levels[0].derivatives:
            parser.error(f"with noise there are values only, so the part {part} needs --derivatives 0")
    empty = [part for part, study in studies.items() if not any(map(options.problems, study.sets))]
    if empty and len(empty) == len(studies):
        parser.error(f"no problem in {','.join(empty)} matches {options.only}")
    return replace(options, parts=[part for part in parts if part not in empty])
