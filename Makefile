PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
# Each run gets a folder of its own, since a run is never overwritten.
NOW := $(shell date +%Y%m%d-%H%M%S)

.PHONY: install demo test lint docs bench weights

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@

demo: $(INSTALLED)
	$(BIN)/edge-bench train --scenario busy --out runs/demo-$(NOW)
	$(BIN)/edge-bench evaluate --scenario busy --policy runs/demo-$(NOW) \
		--policy tree-search --policy best-shelf --policy fifo --policy static-batch

test: $(INSTALLED)
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: $(INSTALLED)
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

# The commit that `make bench` compares with; by default the first release.
AGAINST ?= e11a6a3
bench: $(INSTALLED)
	$(BIN)/python benchmarks/against.py $(AGAINST)
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/packing.py
	$(BIN)/python benchmarks/files.py

# Trains the shipped weights again.
PRESETS := paper paper-full busy narrow-uplink five-exits bursty slow-fading three-cells two-models split mimo noma general
weights: $(addprefix weights-,$(PRESETS))

weights-%: $(INSTALLED)
	$(BIN)/edge-bench train --out runs/$@-$(NOW) \
		$(if $(wildcard agents/weights/$*.toml),--config agents/weights/$*.toml,--scenario $*)
	cp runs/$@-$(NOW)/weights.safetensors agents/weights/$*.safetensors
