PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
PIP ?= $(BIN)/python -m pip

.PHONY: install demo test test-system lint bench

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit("Updip needs Python 3.11 or later; set PYTHON=..." if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv
	$(PIP) install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@

demo: $(INSTALLED)
	$(BIN)/updip demo

# Each test process has a core, so the libraries' own threads would add nothing.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --dist loadfile --no-loadscope-reorder --durations 20

test: $(INSTALLED)
	$(PYTEST) -m 'not system' --numprocesses 2

# These often wait for a server, so it takes three processes to fill two cores.
test-system: $(INSTALLED)
	$(PYTEST) -m system --numprocesses 3

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p updip
	$(BIN)/lint-imports

bench: $(INSTALLED)
	$(PIP) install --quiet --constraint constraints.txt --editable '.[bench]'
	$(BIN)/python benchmarks/run.py $(ONLY)
