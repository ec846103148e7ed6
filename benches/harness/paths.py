"""Where the benchmark reads and writes."""

import importlib.util
from pathlib import Path

BENCHES = Path(__file__).resolve().parent.parent
PROJECT = BENCHES.parent
LIBRARY = PROJECT / "target/release/libsqp.so"
GENERATED = BENCHES / "generated"
PAGE = PROJECT / "docs/benchmarks.md"


def package_folder(name: str) -> Path:
    """The folder of an installed package, which is not imported: only the files that it ships are needed."""
    spec = importlib.util.find_spec(name)
    if spec is None or spec.origin is None:
        raise SystemExit(f"the Python package {name} is missing: delete {GENERATED} and run again")
    return Path(spec.origin).parent
