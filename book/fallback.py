"""Builds the same notebooks with Sphinx, where Quarto is not installed."""

import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from fastcore.nbio import NbCell, mk_cell, write_nb
from nbdev.process import NBProcessor
from nbdev.processors import hide_, hide_line, rm_export, strip_ansi

from book import NOTEBOOKS, ROOT, SITE
from book.contents import INCLUDE, chapters, sections
from book.mathjax import copy_mathjax

# Quarto's options that hide a part of a cell when they are false, and their MyST tags.
TAGS = {"echo": "remove-input", "output": "remove-output", "include": "remove-cell"}


def toctrees() -> str:
    """The table of contents, as MyST directives for the first page."""
    text = ""
    for title, names in sections():
        pages = "\n".join(name.removesuffix(".ipynb") for name in names)
        caption = f":caption: {title}\n" if title else ""
        text += (
            f"```{{toctree}}\n:hidden:\n{caption}\n{'self' if pages == 'index' else pages}\n```\n\n"
        )
    return text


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
            cell.metadata["tags"] = hidden

    processor = NBProcessor(source, [translate, strip_ansi, hide_line, rm_export, hide_])
    processor.process()
    if name == "index.ipynb":
        processor.nb.cells.append(mk_cell(toctrees(), "markdown"))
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
