# nbdev reads this file through the link nbs/_quarto.yml, so paths are relative to nbs/.
# The Sphinx build takes its title and contents from here too.
project:
  type: website
  output-dir: _docs
  render: ["**/*.ipynb"]
  post-render: ../book/offline.py

format:
  html:
    css: assets/style.css
    toc: true
    tbl-colwidths: false
    highlight-style: github
    grid:
      body-width: 920px
    html-math-method:
      method: mathjax
      url: /mathjax/tex-chtml-full.js

filters: [../book/blank_output.lua]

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
      - certificate.ipynb
      - section: Guides
        contents:
          - guide/constant.ipynb
          - guide/ask_tell.ipynb
          - guide/resume.ipynb
          - guide/parallel.ipynb
          - guide/noise.ipynb
          - guide/fidelity.ipynb
          - guide/simulator.ipynb
          - guide/other_tools.ipynb
          - guide/extend.ipynb
      - section: Worked examples
        contents:
          - guide/solar.ipynb
          - guide/antenna.ipynb
          - guide/polygon.ipynb
          - guide/lab.ipynb
      - section: Why the gap is true
        contents:
          - core/envelope.ipynb
          - core/rounding.ipynb
          - core/certificate.ipynb
          - core/refutation.ipynb
          - core/tightest.ipynb
          - core/noise.ipynb
          - core/sums.ipynb
          - run/checker.ipynb
      - section: Methods
        contents:
          - methods/table.ipynb
          - methods/piyavskii.ipynb
          - methods/doo.ipynb
          - methods/cover.ipynb
          - methods/search.ipynb
          - methods/adaptive.ipynb
          - methods/mf_doo.ipynb
          - methods/mf_stooo.ipynb
          - methods/stochastic_piyavskii.ipynb
          - methods/lipo.ipynb
          - methods/adalipo.ipynb
          - methods/lipo_plus.ipynb
          - methods/ecp.ipynb
      - section: Theory
        contents:
          - theory/index.ipynb
          - theory/integral.ipynb
          - theory/packing.ipynb
          - theory/bounds.ipynb
          - theory/rates.ipynb
          - theory/fewest.ipynb
          - theory/adversary.ipynb
          - theory/rejection.ipynb
      - theory/proofs.ipynb
      - section: Reference
        contents:
          - reference.ipynb
          - reference_command.ipynb
          - core/record.ipynb
          - problems.ipynb
      - benchmarks.ipynb
      - section: Inside the engine
        contents:
          - core/checks.ipynb
          - core/labels.ipynb
          - core/gauge.ipynb
          - core/norms.ipynb
          - core/domains.ipynb
          - core/polyhedra.ipynb
          - core/fidelity.ipynb
          - core/setting.ipynb
          - core/log.ipynb
          - core/jit.ipynb
          - core/cells.ipynb
          - core/tree.ipynb
          - core/summit.ipynb
          - core/nearest.ipynb
          - core/slopes.ipynb
          - core/forecast.ipynb
          - core/outlook.ipynb
          - core/result.ipynb
          - core/plot.ipynb
          - theory/landscape.ipynb
          - theory/survey.ipynb
      - section: Inside the methods
        contents:
          - methods/protocol.ipynb
          - methods/partition.ipynb
          - methods/blocks.ipynb
          - methods/sampler.ipynb
          - methods/prices.ipynb
          - methods/sites.ipynb
          - methods/batches.ipynb
          - methods/cover_space.ipynb
          - methods/cover_near.ipynb
          - methods/cover_spline.ipynb
          - methods/cover_model.ipynb
          - methods/cover_line.ipynb
          - methods/cover_cells.ipynb
          - methods/cover_seed.ipynb
          - methods/cover_forces.ipynb
          - methods/cover_plan.ipynb
          - methods/cover_rounds.ipynb
          - methods/search_sites.ipynb
          - methods/search_quadratic.ipynb
          - methods/search_kriging.ipynb
          - methods/search_climb.ipynb
          - methods/search_explore.ipynb
      - section: Inside a run
        contents:
          - run/package.ipynb
          - run/arguments.ipynb
          - run/state.ipynb
          - run/optimizer.ipynb
          - run/evaluate.ipynb
          - run/loop.ipynb
          - run/bulk.ipynb
          - run/parallel.ipynb
          - run/randomness.ipynb
          - run/watch.ipynb
          - run/certify.ipynb
          - run/scipy_method.ipynb
          - run/journal.ipynb
          - run/reconcile.ipynb
          - run/reading.ipynb
          - run/specimens.ipynb
          - run/check_method.ipynb
          - core/locking.ipynb
      - section: Inside the command
        contents:
          - run/cli.ipynb
          - run/flags.ipynb
          - run/console.ipynb
          - run/loader.ipynb
          - run/simulator.ipynb
          - run/numerals.ipynb
          - run/workbooks.ipynb
          - run/sheets.ipynb
          - run/rows.ipynb
          - run/summaries.ipynb
          - run/tables.ipynb
          - run/experiments.ipynb
