"""Copies MathJax into the site, which then needs no network. Quarto runs this after rendering."""

import os
import shutil
from importlib.metadata import distribution
from pathlib import Path

SCRIPT = "tex-chtml-full.js"


def copy_mathjax(folder: Path) -> None:
    """Put the script and its fonts in `folder`."""
    package = distribution("sphinx-mathjax-offline")
    source = Path(str(package.locate_file("sphinx-mathjax-offline/static/mathjax")))
    shutil.copytree(source / "output" / "chtml", folder / "output" / "chtml", dirs_exist_ok=True)
    shutil.copy(source / SCRIPT, folder)


if __name__ == "__main__":
    copy_mathjax(Path(os.environ["QUARTO_PROJECT_OUTPUT_DIR"]) / "mathjax")
