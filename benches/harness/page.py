"""Rewrites the figures in docs/benchmarks.md, each of which lies between two marker comments."""

from collections.abc import Iterable

from .paths import PAGE


def markers(name: str) -> tuple[str, str]:
    return f"<!-- begin {name} -->", f"<!-- end {name} -->"


def require_markers(names: Iterable[str]) -> None:
    page = PAGE.read_text(encoding="utf-8")
    missing = [f"{begin} {end}" for begin, end in map(markers, names) if end not in page.partition(begin)[2]]
    if missing:
        raise SystemExit("\n  ".join([f"{PAGE} lacks these markers; add them, or leave their parts out:", *missing]))


def record(blocks: dict[str, str]) -> None:
    require_markers(blocks)
    page = PAGE.read_text(encoding="utf-8")
    for name, content in blocks.items():
        begin, end = markers(name)
        before, _, rest = page.partition(begin)
        page = f"{before}{begin}\n{content}\n{end}{rest.partition(end)[2]}"
    PAGE.write_text(page, encoding="utf-8")
