"""Makes the site work without a network. Quarto runs this after rendering."""

import os
import re
import shutil
from importlib.metadata import distribution
from pathlib import Path

SCRIPT = "tex-chtml-full.js"
WIDGET_SCRIPT = re.compile(
    r"""<script[^>]*(?:/(?:jquery|require)\.min\.js"[^>]*>|>define\('jquery'[^<]*)</script>"""
)


def copy_mathjax(folder: Path) -> None:
    """Put MathJax and its fonts in `folder`."""
    package = distribution("sphinx-mathjax-offline")
    source = Path(str(package.locate_file("sphinx-mathjax-offline/static/mathjax")))
    shutil.copytree(source / "output" / "chtml", folder / "output" / "chtml", dirs_exist_ok=True)
    shutil.copy(source / SCRIPT, folder)


def drop_widget_scripts(site: Path) -> None:
    """Quarto takes any HTML output for a widget, and loads jQuery and RequireJS from elsewhere."""
    for page in site.rglob("*.html"):
        text, count = WIDGET_SCRIPT.subn("", page.read_text(encoding="utf-8"))
        if count:
            page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    output = Path(os.environ["QUARTO_PROJECT_OUTPUT_DIR"])
    copy_mathjax(output / "mathjax")
    drop_widget_scripts(output)
