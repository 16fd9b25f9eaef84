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
    syntax-definitions: [../book/lean.xml]
    grid:
      sidebar-width: 260px
      body-width: 920px
      margin-width: 220px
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
    collapse-level: 2
    # Every notebook must be listed, and `make docs` fails if one is not.
    # Under Chapters, each folder of the package has one section.
    contents:
      - index.ipynb
      - section: Tutorial
        contents:
          - tutorial.ipynb
          - certificate.ipynb
      - section: Guides
        contents:
          - guide/formula.ipynb
          - guide/constant.ipynb
          - guide/curvature.ipynb
          - guide/variables.ipynb
          - guide/ask_tell.ipynb
          - guide/resume.ipynb
          - guide/parallel.ipynb
          - guide/noise.ipynb
          - guide/fidelity.ipynb
          - guide/simulator.ipynb
          - guide/optuna.ipynb
          - guide/other_tools.ipynb
          - guide/interval_solvers.ipynb
          - guide/extend.ipynb
          - section: Worked examples
            contents:
              - guide/solar.ipynb
              - guide/curve_fit.ipynb
              - guide/numerical_radius.ipynb
              - guide/antenna.ipynb
              - guide/polygon.ipynb
              - guide/lab.ipynb
      - section: Chapters
        contents:
          - section: Engine
            contents:
              - engine/envelope.ipynb
              - engine/ceiling.ipynb
              - engine/certificate.ipynb
              - engine/refutation.ipynb
              - engine/curvature.ipynb
              - engine/paraboloids.ipynb
              - engine/faces.ipynb
              - engine/hull.ipynb
              - engine/bending.ipynb
              - engine/estimate.ipynb
              - engine/tightest.ipynb
              - engine/slopes.ipynb
              - engine/feasibility.ipynb
              - engine/census.ipynb
              - engine/detours.ipynb
              - engine/geometry.ipynb
              - engine/tree.ipynb
              - engine/peak_search.ipynb
              - engine/neighbours.ipynb
              - engine/compilation.ipynb
              - engine/kernel_cache.ipynb
          - section: Methods
            contents:
              - methods/registry.ipynb
              - methods/protocol.ipynb
              - methods/piyavskii.ipynb
              - methods/repair.ipynb
              - methods/curved.ipynb
              - methods/spacing.ipynb
              - methods/blocks.ipynb
              - section: DOO
                contents:
                  - methods/doo/index.ipynb
                  - methods/doo/partition.ipynb
                  - methods/doo/mf_doo.ipynb
              - section: Cover
                contents:
                  - methods/cover/index.ipynb
                  - methods/cover/line.ipynb
                  - methods/cover/space.ipynb
                  - methods/cover/overlaps.ipynb
                  - methods/cover/spline.ipynb
                  - methods/cover/radii.ipynb
                  - methods/cover/power_cells.ipynb
                  - methods/cover/seeding.ipynb
                  - methods/cover/forces.ipynb
                  - methods/cover/plan.ipynb
                  - methods/cover/rounds.ipynb
              - section: Search
                contents:
                  - methods/search/index.ipynb
                  - methods/search/archive.ipynb
                  - methods/search/quadratic.ipynb
                  - methods/search/gaussian_process.ipynb
                  - methods/search/trust_region.ipynb
                  - methods/search/exploration.ipynb
                  - methods/search/noise.ipynb
              - section: Noise and cost
                contents:
                  - methods/noisy/adaptive.ipynb
                  - methods/noisy/prices.ipynb
                  - methods/noisy/measurements.ipynb
                  - methods/noisy/batches.ipynb
                  - methods/noisy/mf_stooo.ipynb
                  - methods/noisy/stochastic_piyavskii.ipynb
              - section: LIPO
                contents:
                  - methods/lipo/index.ipynb
                  - methods/lipo/sampler.ipynb
                  - methods/lipo/adalipo.ipynb
                  - methods/lipo/lipo_plus.ipynb
                  - methods/lipo/ecp.ipynb
          - section: Formulas
            contents:
              - formula/formula.ipynb
              - formula/graph.ipynb
              - formula/traced.ipynb
              - formula/functions.ipynb
              - formula/reductions.ipynb
              - formula/zeros.ipynb
              - formula/paths.ipynb
              - formula/tracing.ipynb
              - formula/text.ipynb
              - formula/arithmetic.ipynb
              - formula/intervals.ipynb
              - formula/evaluation.ipynb
              - formula/derivatives.ipynb
              - formula/rules.ipynb
              - formula/problem.ipynb
              - formula/definedness.ipynb
              - formula/partition.ipynb
              - formula/polish.ipynb
              - formula/branch_and_bound.ipynb
              - formula/parts.ipynb
              - formula/proof.ipynb
              - formula/constants.ipynb
              - formula/posed.ipynb
              - formula/constraints.ipynb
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
              - theory/landscape.ipynb
              - theory/stratified_sample.ipynb
              - theory/proofs.ipynb
          - section: Core
            contents:
              - core/checks.ipynb
              - core/labels.ipynb
              - core/gauge.ipynb
              - core/rounding.ipynb
              - core/sums.ipynb
              - core/norms.ipynb
              - core/domains.ipynb
              - core/polyhedra.ipynb
              - core/variables.ipynb
              - core/constraints.ipynb
              - core/fidelity.ipynb
              - core/noise.ipynb
              - core/setting.ipynb
              - core/posing.ipynb
              - core/answers.ipynb
              - core/log.ipynb
              - core/docstrings.ipynb
          - section: Run
            contents:
              - run/package.ipynb
              - run/arguments.ipynb
              - run/state.ipynb
              - run/dispatcher.ipynb
              - run/untried.ipynb
              - run/budget.ipynb
              - run/optimizer.ipynb
              - run/evaluate.ipynb
              - run/attempts.ipynb
              - run/loop.ipynb
              - run/formula_run.ipynb
              - run/proving.ipynb
              - run/bulk.ipynb
              - run/parallel.ipynb
              - run/randomness.ipynb
              - run/progress.ipynb
              - run/journal.ipynb
              - run/reconcile.ipynb
              - run/loading.ipynb
              - run/certify.ipynb
              - run/check_method.ipynb
              - run/random_problems.ipynb
          - section: Results
            contents:
              - results/result.ipynb
              - results/proved.ipynb
              - results/plot.ipynb
              - results/forecast.ipynb
              - results/advice.ipynb
          - section: Storage
            contents:
              - storage/records.ipynb
              - storage/reading.ipynb
              - storage/locks.ipynb
              - storage/appender.ipynb
              - storage/checker.ipynb
              - storage/formula_checker/index.ipynb
              - storage/formula_checker/intervals.ipynb
              - storage/formula_checker/graph.ipynb
          - section: Adapters
            contents:
              - adapters/scipy_method.ipynb
              - adapters/optuna_sampler.ipynb
              - adapters/optuna_study.ipynb
              - adapters/optuna_mirror.ipynb
          - section: Command
            contents:
              - cli/main.ipynb
              - cli/flags.ipynb
              - cli/conditions.ipynb
              - cli/console.ipynb
              - cli/loader.ipynb
              - cli/simulator.ipynb
              - cli/spreadsheet.ipynb
              - cli/workbooks.ipynb
              - cli/numerals.ipynb
              - cli/rows.ipynb
              - cli/summaries.ipynb
              - cli/columns.ipynb
              - cli/experiments.ipynb
      - section: Reference
        contents:
          - reference.ipynb
          - combinations.ipynb
          - reference_theory.ipynb
          - reference_command.ipynb
          - problems.ipynb
          - benchmarks.ipynb
          - glossary.ipynb
          - literature.ipynb
