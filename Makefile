PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs install tools paper lock

demo: install
	$(BIN)/raindiv demo demo

# The test workers need the cores, and idle BLAS threads would spin on them.
test: tools
	OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

lint: tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

# A warning fails the build, and a broken link within the manual is one.
docs: tools
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/docs
	@echo build/docs/index.html

paper: install
	$(BIN)/raindiv paper

# Only what raindiv needs to run. `tools` adds those for tests, lint and the manual.
install: .venv/installed
tools: .venv/tools

.venv/installed: requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "raindiv needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint requirements.lock --editable .
	touch $@

.venv/tools: .venv/installed
	$(BIN)/pip install --quiet --no-deps -r requirements.lock
	touch $@

# Pins every dependency, for every supported Python and platform; and again with the lowest direct ones. Needs uv.
COMPILE := uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate pyproject.toml
lock:
	$(COMPILE) --extra dev -o requirements.lock
	rm -f .ci/lowest.lock
	$(COMPILE) --resolution lowest-direct -o .ci/lowest.lock
