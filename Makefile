PYTHON ?= python3
BIN := .venv/bin
# DVC's stages call `python` by name.
export PATH := $(CURDIR)/$(BIN):$(PATH)
export DVC_NO_ANALYTICS := 1

.PHONY: run test test-slow test-lowest lint docs paper bench constraints

run: .venv/.run
	@$(BIN)/adma run experiment=quick > /dev/null
	@$(BIN)/adma aggregate --experiment quick
	@$(BIN)/adma plot --experiment quick
	@echo "Compare the runs in MLflow with: $(BIN)/adma ui"

test: .venv/.dev
	$(BIN)/pytest -q -n auto --dist worksteal -m "not slow"

test-slow: .venv/.dev
	$(BIN)/pytest -q -n auto --dist worksteal -m slow

# Every dependency at exactly its lower bound in pyproject.toml. ONLY takes pytest's arguments.
# uv is quick to find versions of the other packages that fit.
test-lowest:
	$(PYTHON) -m venv --clear build/lowest
	grep -oE '"[a-z][a-z0-9-]*(\[[a-z]+\])?>=[0-9.]+' pyproject.toml \
		| sed -E 's/"|\[.*\]//g; s/>=/==/' > build/lowest/bounds.txt
	build/lowest/bin/python -m pip install --quiet uv
	build/lowest/bin/uv pip install --quiet --python build/lowest --constraint build/lowest/bounds.txt --editable ".[dev]"
	build/lowest/bin/pytest -q -n auto --dist worksteal $(ONLY)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy adma pipeline

# From nothing each time, since Sphinx cannot tell that the code behind a page or an example has changed.
docs: .venv/.docs
	rm -rf build/docs build/doctrees docs/gallery
	$(BIN)/sphinx-build --fail-on-warning --quiet --doctree-dir build/doctrees $(SPHINXOPTS) docs build/docs
	@echo "The site is at build/docs/index.html"

paper: .venv/.dev
	$(BIN)/dvc repro

bench: .venv/.run
	$(BIN)/python -m tests.benchmarks $(ONLY)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	@touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	@touch $@ .venv/.run

.venv/.docs: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[docs]"
	@touch $@ .venv/.run

# Pins the newest versions that resolve together.
constraints:
	$(PYTHON) -m venv --clear build/pins
	build/pins/bin/python -m pip install --quiet --editable ".[dev,docs]"
	build/pins/bin/python -m pip freeze --exclude-editable > constraints.txt
