# nbdev reads this file through the link nbs/_quarto.yml, so paths are relative to nbs/.
# The Sphinx build takes its title and contents from here too.
project:
  type: website
  output-dir: _docs
  render: ["**/*.ipynb"]
  post-render: ../book/mathjax.py

format:
  html:
    css: assets/style.css
    toc: true
    highlight-style: github
    grid:
      body-width: 920px
    html-math-method:
      method: mathjax
      url: /mathjax/tex-chtml-full.js

# Keeps Quarto from loading a polyfill for MathJax from another site.
mathjax: false

website:
  title: certopt_nb
  page-navigation: true
  search: true
  sidebar:
    style: docked
    collapse-level: 1
    # Every notebook must be listed, and `make docs` fails if one is not.
    contents:
      - index.ipynb
