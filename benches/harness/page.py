"""Rewrites the figures in docs/benchmarks.md, each of which lies between two marker comments."""

from .paths import PAGE


def record(blocks: dict[str, str]) -> None:
    page = PAGE.read_text(encoding="utf-8")
    for name, content in blocks.items():
        begin, end = f"<!-- begin {name} -->", f"<!-- end {name} -->"
        before, _, rest = page.partition(begin)
        _, found, after = rest.partition(end)
        if not found:
            raise SystemExit(f"{PAGE} lacks {begin} followed by {end}")
        page = f"{before}{begin}\n\n{content}\n\n{end}{after}"
    PAGE.write_text(page, encoding="utf-8")
