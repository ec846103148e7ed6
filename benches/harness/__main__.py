"""Runs the selected parts of the benchmark, and prints or records their figures."""

import json
import os
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import asdict
from itertools import groupby
from pathlib import Path

from . import growth, machine, page, profiles
from .comparison import Comparison, compare
from .generate import generate
from .listing import list_problems
from .measurements import MEASUREMENTS, MeasurementError
from .options import Options, block_of, parse
from .paths import GENERATED, PAGE
from .programs import build_runner, copy_libsqp
from .studies import Study, Table
from .summary import summarise_costs, summarise_counts

TABLES: dict[str, Callable[[list[Comparison]], str]] = {
    Table.COSTS: summarise_costs,
    Table.PROBLEMS: list_problems,
    Table.COUNTS: summarise_counts,
}


def run_study(study: Study, options: Options, out: Path) -> list[Comparison]:
    programs = {solver: build_runner(solver, out) for solver in study.solvers}
    jobs = len(os.sched_getaffinity(0)) if study.table is Table.COUNTS else 1
    comparisons = []
    for problems in filter(None, map(options.problems, study.sets)):
        generate(problems)
        comparisons += compare(problems, programs, study.levels, jobs)
    return comparisons


def plot(study: Study, comparison: Comparison, folder: Path) -> None:
    drawing = growth.draw(comparison, study.size_name) if study.size_name else profiles.draw(comparison)
    path = folder / comparison.plot_name
    path.parent.mkdir(exist_ok=True)
    path.write_text(drawing, encoding="utf-8")


def run_studies(parts: list[str], options: Options, out: Path, plot_folder: Path) -> list[Comparison]:
    comparisons = []
    for part in parts:
        print(f"Running {part}", file=sys.stderr)
        study = options.study(part)
        for comparison in run_study(study, options, out):
            comparisons.append(comparison)
            if study.table is Table.COSTS:
                plot(study, comparison, plot_folder)
    return comparisons


def main() -> int:
    options = parse()
    blocks = {name: list(parts) for name, parts in groupby(options.parts, block_of)}
    if options.record:
        page.require_markers(["machine", *blocks])
    plot_folder = PAGE.parent if options.record else GENERATED
    hardware = machine.describe()
    print(f"{hardware}\n\nThe plots go to {plot_folder / 'plots'}\n", flush=True)
    failed = False
    all_comparisons = []
    with tempfile.TemporaryDirectory(dir=GENERATED) as out:
        copy_libsqp(options.library, Path(out))
        for name, parts in blocks.items():
            start = time.monotonic()
            if name in TABLES:
                comparisons = run_studies(parts, options, Path(out), plot_folder)
                all_comparisons += comparisons
                block = TABLES[name](comparisons)
            else:
                try:
                    block = MEASUREMENTS[name](Path(out))
                except MeasurementError as error:
                    # The failure replaces the figures, so that the page never keeps stale ones.
                    block, failed = f"Failed: {error}", True
            print(f"## {', '.join(parts)}, in {time.monotonic() - start:.0f} s\n\n{block}\n", flush=True)
            if options.record:
                page.record({"machine": hardware, name: block})
    if options.json:
        options.json.write_text(json.dumps([asdict(comparison) for comparison in all_comparisons], indent=1))
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
