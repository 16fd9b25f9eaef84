"""What the benchmarks share: the `--quick` flag, Markdown tables, targets and the results file.

    with Report("counts", "Evaluations to a certificate") as report:
        problems = few if report.quick else many
        report.text("Each problem is run once, from its centre.")
        chart = Chart("evaluations", ["`doo`", "reference"])
        report.table(["problem", "`doo`", "reference"], rows, chart)
        report.target("`doo` over the reference", geomean(ratios), at_most=1.02)

Everything is printed as it comes. A full run that ends without an error also writes
`bench/results/<topic>.md`, from which the site draws its charts. A missed target is reported and
is no error, so assert whatever must never happen, such as a false certificate.
"""

import argparse
import json
import os
import platform
import re
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from numbers import Integral, Real
from pathlib import Path
from statistics import geometric_mean as geomean
from typing import NamedTuple, Self

__all__ = ["Chart", "Report", "geomean", "verdict"]

RESULTS = Path(__file__).parent / "results"
TARGETS = ["what", "measured", "target", "outcome"]


class Chart(NamedTuple):
    """How the site draws a table: a line for each row, with a dot for each of `columns`."""

    axis: str  # what the numbers measure
    columns: Sequence[str]  # titles in the table's header
    names: int = 1  # how many of the first columns it takes to name a row
    level: float | None = None  # where to rule a line, such as at a ratio of 1
    curves: bool = False  # draw each column as a curve instead, against the first

    def comment(self) -> str:
        """The line that asks for this chart in a file of results."""
        return f"<!-- chart {json.dumps(self._asdict())} -->"


def verdict(met: bool) -> str:
    """The word for a target's outcome."""
    return "met" if met else "**missed**"


def cell(value: object) -> str:
    """A table cell. Counts are written in full, and other numbers to three figures or more."""
    if value is None:
        return "n/a"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return f"{int(value):,}"
    if isinstance(value, Real):
        number = float(value)
        if 1 <= abs(number) < 10:
            return f"{number:.3f}"
        return f"{number:,.0f}" if 100 <= abs(number) < 1e9 else f"{number:.3g}"
    return str(value).replace("|", r"\|")


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table that also lines up in a terminal, with columns of numbers aligned right."""
    columns = []
    for title, *values in zip(header, *rows, strict=True):
        texts = [cell(value) for value in (title, *values)]
        width = max(3, *map(len, texts))
        numeric = any(isinstance(value, Real) for value in values)
        first, *rest = (text.rjust(width) if numeric else text.ljust(width) for text in texts)
        columns.append([first, "-" * (width - 1) + (":" if numeric else "-"), *rest])
    return "\n".join(f"| {' | '.join(line)} |" for line in zip(*columns, strict=True))


def hardware() -> str:
    """The processor, and the versions that matter to speed."""
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.+)", cpuinfo.read_text()) if cpuinfo.exists() else None
    processor = model[1] if model else platform.processor() or platform.machine()
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba"))
    return (
        f"{processor}, {os.cpu_count()} cores, {platform.system()}, "
        f"Python {platform.python_version()}, {libraries}"
    )


class Report:
    """One benchmark's section of the benchmarks page. Use it in a `with` statement."""

    def __init__(self, topic: str, title: str) -> None:
        parser = argparse.ArgumentParser(prog=f"python -m bench.{topic}", description=title)
        parser.add_argument("--quick", action="store_true", help="a few counts; writes nothing")
        self.quick: bool = parser.parse_args().quick
        os.environ.setdefault("CERTOPT_COMPILE", "always")  # so that a short run is a warm-up
        self.topic = topic
        self.blocks: list[str] = []
        self.targets: list[tuple[str, str, str, str]] = []
        self.text(f"## {title}")

    def text(self, markdown: str) -> None:
        """Add a paragraph, or a heading of level three."""
        self.blocks.append(markdown.strip())
        print(self.blocks[-1], end="\n\n", flush=True)

    def table(
        self, header: Sequence[str], rows: Iterable[Sequence[object]], chart: Chart | None = None
    ) -> None:
        """Add a table, which the site folds under its `chart`. Cells may be numbers or Markdown."""
        if chart:
            if unclear := [title for title in chart.columns if list(header).count(title) != 1]:
                raise ValueError(f"To be drawn, {unclear} must each be once in {list(header)}.")
            self.blocks.append(chart.comment())
        self.text(markdown_table(header, rows))

    def target(
        self,
        what: str,
        measured: float,
        *,
        at_least: float | None = None,
        at_most: float | None = None,
    ) -> bool:
        """Hold a figure against its limits, in the table of targets that ends the section."""
        limits = {"at least": at_least, "at most": at_most}
        goal = ", ".join(f"{word} {v:,g}" for word, v in limits.items() if v is not None)
        if not goal:
            raise ValueError(f"The target {what!r} has no limit. Give at_least, at_most or both.")
        met = (at_least is None or measured >= at_least) and (
            at_most is None or measured <= at_most
        )
        self.targets.append((what, cell(measured), goal, verdict(met)))
        return met

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type[BaseException] | None, *details: object) -> None:
        if error is not None:
            return
        if self.targets:
            self.table(TARGETS, self.targets)
        if not self.quick:
            self.text(f"Measured by `python -m bench.{self.topic}` on {hardware()}.")
            RESULTS.mkdir(exist_ok=True)
            page = "\n\n".join(self.blocks) + "\n"
            (RESULTS / f"{self.topic}.md").write_text(page, encoding="utf-8")
