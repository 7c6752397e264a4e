PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-slow lint paper literature bench bench-methods bench-dmrg bench-dmc

run: .venv/.run
	mkdir -p out
	$(BIN)/wignerci run configs/wire-4.toml -o out/wire-4.h5
	$(BIN)/wignerci plot out/wire-4.h5 -o out/wire-4-density.png

test: .venv/.test
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses=auto --maxprocesses=4 --dist=worksteal

test-slow: .venv/.test
	$(BIN)/pytest -m slow

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

paper: .venv/.run
	$(BIN)/python -m paper out/paper

literature: .venv/.run
	$(BIN)/python -m benchmarks.literature

bench: .venv/.test
	$(BIN)/python -m benchmarks

bench-methods: .venv/.run
	$(BIN)/python -m benchmarks.accuracy
	$(BIN)/python -m benchmarks.choice

bench-dmrg: .venv/.peers
	$(BIN)/python -m benchmarks.dmrg

bench-dmc: .venv/.test .venv/.peers
	$(BIN)/python -m benchmarks.monte_carlo

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.test .venv/.lint .venv/.peers: .venv/.%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@
