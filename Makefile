PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: install demo test test-studies test-real test-teachers test-braindecode test-wheel test-slurm bench lint

install: $(INSTALLED)

$(INSTALLED): requirements.txt pyproject.toml
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "eegteach needs Python 3.11+")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --requirement requirements.txt --editable '.[dev]'
	touch $@

demo: install
	$(BIN)/snakemake --cores 8 results/report.html

test: install
	$(BIN)/python -m compileall -q src  # Or hundreds of processes may each do it.
	$(BIN)/pytest --numprocesses 2 --dist worksteal

test-studies test-real: test-%: install
	$(BIN)/pytest --numprocesses 2 --dist worksteal -m $*

test-teachers test-braindecode test-wheel test-slurm: test-%: install
	$(BIN)/pytest -m $*

bench: install
	$(BIN)/python benchmarks/speed.py
	PYTHONPATH=tests $(BIN)/python benchmarks/scale.py
	PYTHONPATH=tests $(BIN)/python benchmarks/studies.py

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow/rules
