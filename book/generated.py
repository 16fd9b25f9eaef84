"""The parts of the site that are written from other sources. Notebooks include them."""

import certopt_nb as co
from book import GENERATED, ROOT
from book.charts import benchmarks
from book.reference import reference

PARTS = {
    "python.md": lambda: reference(co, "co"),
    "theory.md": lambda: reference(co.theory, "co.theory"),
    "problems.md": lambda: reference(co.problems, "co.problems"),
    "benchmarks.md": lambda: benchmarks(ROOT / "bench" / "results"),
}


def write() -> None:
    GENERATED.mkdir(exist_ok=True)
    for name, part in PARTS.items():
        (GENERATED / name).write_text(part(), encoding="utf-8")
