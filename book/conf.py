"""Sphinx's settings. `book.fallback` prepares the notebooks for it."""

from pygments.lexers.lean import Lean4Lexer
from sphinx.highlighting import lexers

from book import NOTEBOOKS
from book.offline import SCRIPT

project = html_title = "certopt_nb"
extensions = ["myst_nb"]
nb_execution_mode = "off"
nb_merge_streams = True
myst_enable_extensions = ["dollarmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 4
mathjax_path = f"mathjax/{SCRIPT}"
lexers["lean"] = Lean4Lexer()  # to Pygments, plain `lean` is Lean 3

html_theme = "furo"
html_static_path = [str(NOTEBOOKS / "assets" / "style.css")]
html_css_files = ["style.css"]
html_show_copyright = False
html_show_sourcelink = False
