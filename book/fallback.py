"""Builds the same notebooks with Sphinx, where Quarto is not installed."""

import re
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml
from fastcore.nbio import NbCell, mk_cell, write_nb
from nbdev.process import NBProcessor
from nbdev.processors import hide_, hide_line, rm_export, strip_ansi

from book import NOTEBOOKS, ROOT, SITE
from book.contents import INCLUDE, Entry, chapters, sidebar
from book.offline import copy_mathjax

# Quarto's options that hide a part of a cell when they are false, and their MyST tags.
TAGS = {"echo": "remove-input", "output": "remove-output", "include": "remove-cell"}


def toctree(pages: list[str], option: str) -> str:
    """The MyST directive that puts `pages` under the present page."""
    return "\n".join(["```{toctree}", option, "", *pages, "```", ""])


def stage_entry(entry: Entry, folder: Path) -> str:
    """The page of an entry. A section is given a page of its own, so that it folds."""
    if isinstance(entry, str):
        return entry.removesuffix(".ipynb")
    inner = [stage_entry(each, folder) for each in entry["contents"]]
    page = "section-" + re.sub(r"\W+", "-", entry["section"].lower())
    text = f"# {entry['section']}\n\n{toctree(inner, ':maxdepth: 1')}"
    (folder / f"{page}.md").write_text(text, encoding="utf-8")
    return page


def stage_contents(folder: Path) -> str:
    """The directives that make the sidebar: the first page, then each part under its caption."""
    _, *parts = sidebar()
    trees = [toctree(["self"], ":hidden:")]
    for part in parts:
        inner = [stage_entry(entry, folder) for entry in part["contents"]]
        trees.append(toctree(inner, f":hidden:\n:caption: {part['section']}"))
    return "\n".join(trees)


def stage(name: str, folder: Path) -> None:
    """Copy a notebook into `folder`, hiding and including what nbdev and Quarto would."""
    source = NOTEBOOKS / name

    def translate(cell: NbCell) -> None:
        if cell.cell_type == "markdown":
            cell.source = INCLUDE.sub(
                lambda match: (source.parent / match[1]).read_text(encoding="utf-8"), cell.source
            )
        elif cell.cell_type == "code":
            hidden = [tag for key, tag in TAGS.items() if cell.directives_.get(key) == "false"]
            # nbdev reads the value `true` as an empty one.
            folded = ["hide-input"] * (cell.directives_.get("code-fold", "false") != "false")
            cell.metadata["tags"] = hidden + folded
            if alt := yaml.safe_load(cell.directives_.get("fig-alt", "")):
                cell.metadata["mystnb"] = {"image": {"alt": alt}}
            # A progress bar that has cleared itself leaves only spaces.
            cell.outputs = [
                o for o in cell.outputs if "text" not in o or "".join(o["text"]).strip()
            ]

    processor = NBProcessor(source, [translate, strip_ansi, hide_line, rm_export, hide_])
    processor.process()
    if name == "index.ipynb":
        processor.nb.cells.append(mk_cell(stage_contents(folder), "markdown"))
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    write_nb(processor.nb, folder / name)


def build() -> int:
    """Build the site, and return Sphinx's exit status. A warning fails it."""
    with TemporaryDirectory() as scratch:
        staged = Path(scratch) / "nbs"
        shutil.copytree(NOTEBOOKS, staged, ignore=shutil.ignore_patterns("*.ipynb", ".*", "_*"))
        for name in chapters():
            stage(name, staged)
        copy_mathjax(SITE / "_static" / "mathjax")
        # MyST-NB writes figures beside the output folder, so that must be in the scratch folder.
        html = Path(scratch) / "html"
        options = ["-q", "-W", "-j", "auto", "-c", ROOT / "book", "-d", Path(scratch) / "trees"]
        status = subprocess.call([sys.executable, "-m", "sphinx", *options, staged, html], cwd=ROOT)
        if html.exists():
            shutil.copytree(html, SITE, dirs_exist_ok=True)
        return status
