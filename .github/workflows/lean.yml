name: Lean

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  proofs:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - name: Install Lean, fetch Mathlib and build
        uses: leanprover/lean-action@v1
        with:
          lake-package-directory: lean
          use-mathlib-cache: "true"
          build: "true"
          test: "false"
          lint: "false"
      - name: Test that the check can fail and that the committed record is current
        run: |
          python -m pip install pytest ipython
          python -m pytest --noconftest -c /dev/null -p no:cacheprovider tests/theory/test_proofs.py
      - name: Audit the proofs, and try the proved checker on true and on wrong files
        run: make proofs
