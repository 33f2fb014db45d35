PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
# Each demo gets a folder of its own, since a run is never overwritten.
DEMO_RUN := runs/demo-$(shell date +%Y%m%d-%H%M%S)

.PHONY: install demo test lint bench

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@

demo: $(INSTALLED)
	$(BIN)/edge-bench train --scenario busy --out $(DEMO_RUN)
	$(BIN)/edge-bench evaluate --scenario busy --policy $(DEMO_RUN) \
		--policy tree-search --policy best-shelf --policy fifo --policy static-batch

test: $(INSTALLED)
	$(BIN)/python -m pytest

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: $(INSTALLED)
	$(BIN)/python benchmarks/speed.py
