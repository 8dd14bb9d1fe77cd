# PYTHON=python3.12 picks the interpreter; REPLICATIONS=1000 gives a quick look; WORKERS=1 spares the other cores.
PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
# Many tests start Python anew, which is quicker with bytecode.
PYTEST := PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -q -n 2 --dist worksteal

.PHONY: figures test quick lint docs bench setup

figures: $(INSTALLED)
	$(BIN)/sim reproduce $(if $(REPLICATIONS),replications=$(REPLICATIONS)) $(if $(WORKERS),workers=$(WORKERS))

test: $(INSTALLED)
	$(PYTEST)

quick: $(INSTALLED)
	$(PYTEST) -m "not slow"

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(INSTALLED)
	$(BIN)/python -m sim.cli.explanations docs/tests.md
	$(BIN)/python docs/make_reference.py
	$(BIN)/python docs/make_recipes.py

bench: $(INSTALLED)
	$(BIN)/python benchmarks/run.py $(if $(AVX2),--avx2)

setup: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@
