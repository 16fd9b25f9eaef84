# Every target installs what it needs into .venv. PYTHON is the interpreter that creates it.
PYTHON ?= python3
BIN := .venv/bin
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: help demo notebook tidy test lint test-notebooks test-site test-packaging export docs bench proofs check-claim
.NOTPARALLEL:

help:  ## list the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "make %-16s%s\n", $$1, $$2}' Makefile

demo: .venv/has-package  ## certify the length of the solar cycle
	$(BIN)/certopt demo

notebook: .venv/has-dev .venv/has-notebook  ## open the notebooks in JupyterLab, with .venv as the kernel
	JUPYTER_PREFER_ENV_PATH=1 $(BIN)/jupyter lab --ServerApp.root_dir=. --FileContentsManager.preferred_dir=nbs

test: lint test-notebooks  ## lint, types, notebooks, proofs if Lean is there, quick benchmarks, pytest
	$(BIN)/python lean/check.py --if-available
	$(BIN)/python -m bench --quick
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

lint: .venv/has-dev  ## ruff on all the code; the layers and mypy --strict on the package
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

test-notebooks: .venv/has-dev  ## run every cell of every notebook
	$(BIN)/nbdev-test

test-site: docs  ## build the site and try it in Chromium, which must be installed
	$(BIN)/pytest -q -n 2 -m site tests/project/test_site.py

test-packaging: .venv/has-dev  ## install a wheel, an sdist and a git URL, and run the demo
	$(BIN)/pytest -q -m packaging tests/project/test_packaging.py

export: .venv/has-dev  ## write certopt_nb/ from the notebooks
	$(BIN)/nbdev-export

tidy: .venv/has-dev  ## before a commit: strip the notebooks' metadata, format, and export
	$(BIN)/nbdev-clean
	$(BIN)/ruff format
	$(BIN)/nbdev-export

docs: .venv/has-dev .venv/has-docs  ## build the site into _docs/ and check its links
	$(BIN)/python -m book

bench: .venv/has-dev .venv/has-bench  ## run every benchmark, and rewrite bench/results/
	$(BIN)/python -m bench

proofs: .venv/has-dev  ## check the Lean proofs, and try the checker that is written in Lean
	$(BIN)/python lean/check.py
	$(BIN)/pytest -q tests/theory/test_proved_checker.py

# The name reaches the shell as a variable, so no character in it is special.
override FILE := $(value FILE)
export FILE

check-claim:  ## check the claim in FILE=run.jsonl with the checker that is written in Lean
	@test -n "$$FILE" || { echo 'Name a saved run: make check-claim FILE=run.jsonl' >&2; exit 2; }
	@command -v lake >/dev/null || { echo '`lake` is not on the path. Install Lean with elan.' >&2; exit 2; }
	@cd lean/checker && lake build --quiet
	@lean/checker/.lake/build/bin/check-claim "$$FILE"

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-package: TARGET := .
.venv/has-dev: TARGET := .[dev,dask,flint,xlsx]
.venv/has-docs: TARGET := .[docs]
.venv/has-notebook: TARGET := .[notebook]
.venv/has-bench: TARGET := .[bench]
.venv/has-%: settings.ini setup.py pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '$(TARGET)'
	@touch $@
