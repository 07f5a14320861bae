PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# For `make bench`: a real scan to tile to A4, and folders of labeled sets.
SCAN ?=
SETS ?=

.PHONY: demo test lint bench docs wheel-check

demo: $(VENV)/.installed
	$(BIN)/segtool auto sample_images/images -o segmented -v

test: $(VENV)/.installed-dev
	$(BIN)/python -m pytest

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.installed-dev
	$(BIN)/python -m benchmarks.kernel_speed $(if $(SCAN),--scan "$(SCAN)")
	$(BIN)/python -m benchmarks.shell_speed $(if $(SCAN),--scan "$(SCAN)")
	$(BIN)/python -m benchmarks.quality $(SETS)
	$(BIN)/python -m benchmarks.papers
	$(BIN)/python -m benchmarks.scale

docs: $(VENV)/.installed
	$(BIN)/python -m docs.generate

wheel-check: $(VENV)/.installed-dev
	bash .ci/check-packages $(BIN)/python

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ $(VENV)/.installed
