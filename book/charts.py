"""Turns the results of the benchmarks into charts, with their tables folded beneath."""

import base64
import html
import io
import json
import math
import re
from itertools import cycle
from pathlib import Path
from textwrap import fill

from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from bench.report import TARGETS, Chart, verdict

# The page opens with these topics, and the others follow by name.
FIRST = ("cover", "curvature", "formula", "search", "search_bbob", "search_hard")
FIRST += ("noise", "theory", "counts", "lipo", "speed")
TABLE = re.compile(r"(?m)^(?:<!-- chart (.*) -->\n\n)?((?:\|.*\|\n)+)")
SHORT = 6  # a table with more rows than this is folded even if it has no chart
TALL, NARROW = 20, 14  # a chart with more rows, and no longer names, is turned on its side
ON_GRID = 1.8  # a z-order over the grid and under the dots
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#555555", "#56b4e9")


def read_table(table: str) -> tuple[list[str], list[list[str]]]:
    """The header and the rows of a Markdown table."""
    lines = [re.split(r"(?<!\\)\|", line)[1:-1] for line in table.splitlines()]
    header, _, *rows = [[text.strip() for text in line] for line in lines]
    return header, rows


def plain(text: str) -> str:
    return re.sub(r"`|\*\*|\\(?=\|)", "", text)


def number(text: str) -> float:
    """The number that a cell starts with, as 131.6 in `131.6 (1)`. NaN if there is none."""
    found = re.match(r"-?\d[\d,]*(\.\d+)?(e[-+]?\d+)?", plain(text))
    return float(found[0].replace(",", "")) if found else math.nan


def draw(chart: Chart, names: list[str], series: dict[str, list[float]]) -> Figure:
    """A line for each row, with a dot for each column. Many short names stand side by side."""
    upright = len(names) > TALL and max(map(len, names)) <= NARROW
    figure = Figure(figsize=(6.4, 2.9 if upright else 1.05 + 0.19 * len(names)))
    figure.set_layout_engine("constrained")
    ax = figure.subplots()
    along, across = ("y", "x") if upright else ("x", "y")
    numbers, labels = (ax.yaxis, ax.xaxis) if upright else (ax.xaxis, ax.yaxis)
    for (title, values), colour, marker in zip(series.items(), cycle(COLOURS), cycle("osD^vPX")):
        at = {along: values, across: range(len(names))}
        ax.plot(at["x"], at["y"], marker, color=colour, ms=5, alpha=0.85, label=title)
    shown = [value for values in series.values() for value in values if not math.isnan(value)]
    if min(shown) > 0 and max(shown) > 10 * min(shown):
        ax.set(**{f"{along}scale": "log"})
        if max(shown) < 300 * min(shown):
            numbers.set_major_locator(LogLocator(subs=(1, 3)))
        numbers.set_minor_formatter(NullFormatter())
    else:
        ax.update_datalim([(0, 0)])
        ax.autoscale_view()
    if chart.level is not None:
        (ax.axhline if upright else ax.axvline)(chart.level, color="0.4", lw=0.8, zorder=ON_GRID)
    numbers.set_major_formatter(FuncFormatter(lambda x, _: f"{x:,.0f}" if x >= 1e3 else f"{x:g}"))
    numbers.set_label_text(fill(plain(chart.axis), 22) if upright else plain(chart.axis))
    labels.set_ticks(range(len(names)), names, rotation=90 * upright)
    labels.set_tick_params(length=0)
    ax.set(**{f"{across}lim": (-0.6, len(names) - 0.4)})
    labels.set_inverted(not upright)
    ax.grid(color="0.92")
    ax.spines[["top", "right", "bottom" if upright else "left"]].set_visible(False)
    if len(series) > 1:
        figure.legend(loc="outside upper center", ncols=min(len(series), 4), frameon=False)
    return figure


def draw_curves(
    chart: Chart, title: str, xs: list[float], series: dict[str, list[float]]
) -> Figure:
    """A curve for each column, against the first on a logarithmic axis."""
    figure = Figure(figsize=(6.4, 3), layout="constrained")
    ax = figure.subplots()
    for (name, values), colour, marker in zip(series.items(), cycle(COLOURS), cycle("osD^vPX")):
        ax.semilogx(xs, values, marker=marker, color=colour, ms=4, lw=1.2, label=name)
    ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:g}"))
    ax.set(xlabel=plain(title), ylabel=plain(chart.axis), ylim=(0, None))
    ax.grid(color="0.92")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False)
    return figure


def picture(chart: Chart, header: list[str], rows: list[list[str]]) -> str:
    """The chart as an HTML image. Its alternative text gives the range of each column."""
    names = [", ".join(plain(text) for text in row[: chart.names] if text) for row in rows]
    columns = {plain(c): [number(row[header.index(c)]) for row in rows] for c in chart.columns}
    known = {title: [v for v in values if not math.isnan(v)] for title, values in columns.items()}
    ranges = [f"{title} from {min(v):,g} to {max(v):,g}" for title, v in known.items() if v]
    if not ranges:
        return ""
    drawn = io.BytesIO()
    with rc_context({"svg.fonttype": "none", "font.size": 9, "text.parse_math": False}):
        if chart.curves:
            figure = draw_curves(chart, header[0], [number(name) for name in names], columns)
        else:
            figure = draw(chart, names, columns)
        figure.savefig(drawn, format="svg")
    alt = html.escape(f"Chart of {plain(chart.axis)}: {'; '.join(ranges)}. The table follows.")
    data = base64.b64encode(drawn.getvalue()).decode()
    return f'<p><img class="chart" alt="{alt}" src="data:image/svg+xml;base64,{data}"></p>\n\n'


def folded(summary: str, table: str) -> str:
    return f"<details><summary>{summary}</summary>\n\n{table}\n</details>\n"


def illustrate(results: str) -> str:
    """One benchmark's Markdown, with its charts drawn. A missed target is never folded away."""

    def replace(match: re.Match[str]) -> str:
        header, rows = read_table(match[2])
        if header == TARGETS:
            missed = [row for row in rows if row[-1] == verdict(False)]
            lines = [f"**Missed:** {r[0]}. It is {r[1]}, and should be {r[2]}.\n\n" for r in missed]
            summary = f"Targets met: {len(rows) - len(missed)} of {len(rows)}"
            return folded(summary, match[2]) + "\n" + "".join(lines)
        if match[1]:
            chart = Chart(**json.loads(match[1]))
            return picture(chart, header, rows) + folded("The figures", match[2])
        return folded("The figures", match[2]) if len(rows) > SHORT else match[2]

    return TABLE.sub(replace, results)


def benchmarks(folder: Path) -> str:
    """All the results in `folder`, as one page of Markdown."""
    paths = sorted(folder.glob("*.md"))
    paths.sort(key=lambda path: FIRST.index(path.stem) if path.stem in FIRST else len(FIRST))
    return "\n".join(illustrate(path.read_text(encoding="utf-8")) for path in paths)
