"""Tables and notes that read as well in a terminal as on the page."""

import math
import textwrap


def figure(value: float | None) -> str:
    """Three significant digits, or all those before the point, and never an exponent."""
    if value is None:
        return "-"
    decimals = 2 - math.floor(math.log10(value)) if value > 0 else 0
    return f"{value:,.{max(decimals, 0)}f}"


def duration(seconds: float) -> str:
    unit, size = ("s", 1.0) if seconds >= 1 else ("ms", 1e-3) if seconds >= 1e-3 else ("µs", 1e-6)
    return f"{figure(seconds / size)} {unit}"


def megabytes(count: float) -> str:
    return f"{figure(count / 1e6)} MB"


def marked(cell: str, is_loss: bool) -> str:
    """Bold where a peer beats the first solver."""
    return f"**{cell}**" if is_loss else cell


def ratio(value: float | None) -> str:
    """A peer's cost over the first solver's."""
    return marked(figure(value), value is not None and value < 1)


def nonzero(counts: dict[str, int]) -> str:
    return ", ".join(f"{count} {word}" for word, count in counts.items() if count)


def paragraph(words: str, indent: str = "") -> str:
    return textwrap.fill(words, width=120, subsequent_indent=indent, break_on_hyphens=False)


def table(header: list[str], rows: list[list[str]], text_columns: int = 1) -> str:
    """The leading text columns are aligned left, and the others right."""
    widths = [max(3, *map(len, column)) for column in zip(header, *rows, strict=True)]
    rule = ["-" * width if k < text_columns else "-" * (width - 1) + ":" for k, width in enumerate(widths)]

    def line(cells: list[str]) -> str:
        padded = (cell.ljust(widths[k]) if k < text_columns else cell.rjust(widths[k]) for k, cell in enumerate(cells))
        return f"| {' | '.join(padded)} |"

    return "\n".join(map(line, [header, rule, *rows]))
