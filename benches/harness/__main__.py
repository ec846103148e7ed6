"""Runs the selected parts of the benchmark, and prints or records their figures."""

import json
import sys
import tempfile
from dataclasses import asdict
from pathlib import Path

from . import machine, page, profiles
from .comparison import Comparison, compare
from .generate import generate
from .measurements import MEASUREMENTS, MeasurementError
from .options import Options, parse
from .paths import GENERATED, PAGE
from .programs import build_runner
from .summary import summarise


def run_comparisons(options: Options, out: Path) -> list[Comparison]:
    sets = {name: problems for name in options.sets if (problems := options.problems(name))}
    programs = {solver: build_runner(solver, out) for solver in set().union(*map(options.solvers_for, sets))}
    generate(problem for problems in sets.values() for problem in problems)
    comparisons = []
    for name, problems in sets.items():
        chosen = {solver: programs[solver] for solver in options.solvers_for(name)}
        for comparison in compare(problems, chosen, options.levels_for(name)):
            print(f"{summarise(comparison)}\n", flush=True)
            comparisons.append(comparison)
    return comparisons


def plot_name(comparison: Comparison) -> str:
    return f"plots/{comparison.set_name}-{comparison.derivatives}.svg"


def write_plots(comparisons: list[Comparison], folder: Path) -> None:
    (folder / "plots").mkdir(exist_ok=True)
    for comparison in comparisons:
        (folder / plot_name(comparison)).write_text(profiles.draw(comparison))
    print(f"The performance profiles are in {folder / 'plots'}\n", flush=True)


def comparison_part(options: Options, out: Path) -> str:
    comparisons = run_comparisons(options, out)
    write_plots(comparisons, PAGE.parent if options.record else GENERATED)
    if options.json:
        options.json.write_text(json.dumps([asdict(comparison) for comparison in comparisons], indent=1))
    return "\n\n".join(f"{summarise(c)}\n\n![Performance profiles: {c.title}]({plot_name(c)})" for c in comparisons)


def main() -> int:
    options = parse()
    blocks = {"machine": machine.describe()}
    print(f"{blocks['machine']}\n", flush=True)
    failed = False
    with tempfile.TemporaryDirectory(dir=GENERATED) as out:
        if "comparison" in options.parts:
            blocks["comparison"] = comparison_part(options, Path(out))
        for name in (part for part in options.parts if part in MEASUREMENTS):
            try:
                blocks[name] = MEASUREMENTS[name](Path(out))
            except MeasurementError as error:
                # The failure replaces the figures, so that the page never keeps stale ones.
                blocks[name], failed = f"Failed: {error}", True
            print(f"### {name}\n\n{blocks[name]}\n", flush=True)
    if options.record:
        page.record(blocks)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
