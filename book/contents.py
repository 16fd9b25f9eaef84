"""The book's table of contents, read from the sidebar in _quarto.yml."""

import json
import re
from collections import Counter
from pathlib import Path
from typing import Any

import yaml

from book import GENERATED, ROOT
from book.generated import PARTS

INCLUDE = re.compile(r"\{\{< include (\S+) >\}\}")
LINK = re.compile(r"\]\(([\w./]+\.ipynb)[)#]")
# A line that is redrawn in place, or the counts and rate that tqdm prints.
BAR = re.compile(
    r"\r(?!\n)|\x1b\[\d*[AK]|\d%\|.*\||\[(\d+:)?\d\d:\d\d(<[?\d:]+)?, .*(/s|s/\w*)|━{5}"
)
WIDGET = "application/vnd.jupyter.widget-view+json"
# A notebook's path, or a section: its title under "section", and its entries under "contents".
Entry = str | dict[str, Any]


def sidebar(root: Path = ROOT) -> list[Entry]:
    """The top entries of the sidebar."""
    settings = yaml.safe_load((root / "_quarto.yml").read_text(encoding="utf-8"))
    return settings["website"]["sidebar"]["contents"]


def pages(entry: Entry) -> list[str]:
    """The notebooks under an entry, at any depth."""
    if isinstance(entry, str):
        return [entry]
    return [name for inner in entry["contents"] for name in pages(inner)]


def chapters(root: Path = ROOT) -> list[str]:
    """Every listed notebook, in order, as a path within nbs/."""
    return pages({"contents": sidebar(root)})


def shows_progress(output: dict[str, Any]) -> bool:
    """Whether a cell's stored output holds the remains of a progress bar, as text or a widget."""
    data = output.get("data", {})
    texts = [output.get("text", ""), data.get("text/plain", "")]
    drawn = WIDGET in data or "<progress" in "".join(data.get("text/html", ""))
    return drawn or any(BAR.search("".join(text)) for text in texts)


def alternative_text(source: str) -> str:
    """What a code cell's `fig-alt` option says of its picture."""
    found = re.search(r"(?m)^# ?\| ?(fig-alt:.*)", source)
    return yaml.safe_load(found[1])["fig-alt"] or "" if found else ""


def pictures(cell: dict[str, Any]) -> int:
    """The number of pictures among a cell's stored outputs."""
    kinds = [output.get("data", {}) for output in cell.get("outputs", [])]
    return sum(any(kind.startswith("image/") for kind in data) for data in kinds)


def faults(root: Path = ROOT) -> list[str]:
    """Whatever would be missing from the site, or would show in it as a traceback or a bar."""
    nbs = root / "nbs"
    listed = Counter(chapters(root))
    paths = (path.relative_to(nbs) for path in nbs.rglob("*.ipynb"))
    present = {path.as_posix() for path in paths if ".ipynb_checkpoints" not in path.parts}
    found = [f"nbs/{name} is not listed in _quarto.yml" for name in present - set(listed)]
    found += [f"nbs/{name} is listed but does not exist" for name in set(listed) - present]
    found += [f"nbs/{name} is listed {n} times" for name, n in listed.items() if n > 1]
    included = set()
    for name in present:
        for cell in json.loads((nbs / name).read_text(encoding="utf-8"))["cells"]:
            if any(output["output_type"] == "error" for output in cell.get("outputs", [])):
                found.append(f"nbs/{name} has a cell that raised")
            if any(map(shows_progress, cell.get("outputs", []))):
                found.append(f"nbs/{name} stores a progress bar: run it with progress=False")
            if pictures(cell) and not alternative_text("".join(cell["source"])):
                found.append(
                    f'nbs/{name} has a picture that is not described: add #| fig-alt: "..."'
                )
            for path in LINK.findall("".join(cell["source"])):
                if not ((nbs / name).parent / path).exists():
                    found.append(f"nbs/{name} links to {path}, which does not exist")
            for target in INCLUDE.findall("".join(cell["source"])):
                included.add(((nbs / name).parent / target).resolve())
    included -= {(root / GENERATED.name / name).resolve() for name in PARTS}
    found += [f"{path} is included but does not exist" for path in included if not path.exists()]
    return sorted(found)
