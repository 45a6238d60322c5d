# Every target sets up .venv by itself. docs/commands.md has the details.

PYTHON ?= python3
STAGES ?= all
BIN := .venv/bin
READY := .venv/.installed

.PHONY: study sweeps reference test lint lab install lock

study: $(READY)  ## The notebooks, into results/run. Also: STAGES=core, ARGS="DATA --day D"
	$(BIN)/refuel run $(ARGS) --stages $(STAGES)

sweeps: $(READY)  ## Chapters 10 to 12 at full size, into results/sweeps. It resumes if interrupted.
	$(BIN)/refuel run $(ARGS) --stages sweeps

reference: $(READY)  ## The run that is committed
	$(BIN)/refuel run --out results/reference

test: $(READY)
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile $(ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy refuel
	$(BIN)/lint-imports --no-cache --no-logo

lab: $(READY)
	$(BIN)/jupyter lab $(ARGS) notebooks/00_pipeline.ipynb --ServerApp.root_dir=.

install: $(READY)

$(READY): pyproject.toml requirements.lock
	@test -x $(BIN)/python || $(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"refuel needs Python 3.11 or later. Name one, as in: make study PYTHON=python3.12")'
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	@echo "Installing the pinned packages into .venv, which takes a few minutes the first time."
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -r requirements.lock -e .
	touch $@

lock:  ## Pin the dependencies again after a change to pyproject.toml. It needs uv.
	uv pip compile pyproject.toml --extra dask --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --quiet -o requirements.lock
