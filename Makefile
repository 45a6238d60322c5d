# Every target sets up .venv by itself. docs/commands.md has the details.

# The first of these that suits is used. The pinned packages have no wheels for a later Python.
PYTHONS := $(if $(PYTHON),"$(PYTHON)",python3 python3.13 python3.12 python3.11 python)
SUITS := -c 'import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 13))' 2>/dev/null
STAGES ?= all
BIN := .venv/bin
READY := .venv/.installed

.PHONY: study sweeps reference test test-all lint lab install lock cells

study: $(READY)  ## The notebooks, into results/run. Also: STAGES=core, ARGS="DATA --day D"
	$(BIN)/refuel run $(ARGS) --stages $(STAGES)

sweeps: $(READY)  ## The chapters of many days at full size, into results/sweeps. It resumes if interrupted.
	$(BIN)/refuel run $(ARGS) --stages sweeps

reference: $(READY)  ## The run that is committed
	$(BIN)/refuel run --out results/reference

# The engine is compiled first, so that the test processes share it and do not each compile it.
define PYTEST
$(BIN)/python -c 'from refuel.engine import warm_up; warm_up()'
$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder
endef

test: $(READY)  ## The quick tests, for between edits
	$(PYTEST) -m "not slow" $(ARGS)

test-all: $(READY)  ## Those, and the ones that need a kernel, a browser or a whole run
	$(PYTEST) $(ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy refuel
	$(BIN)/lint-imports --no-cache --no-logo

lab: $(READY)
	$(BIN)/jupyter lab $(ARGS) notebooks/00_pipeline.ipynb --ServerApp.root_dir=.

install: $(READY)

# A .venv whose Python suits is kept and completed, whoever made it, unless it lacks refuel and
# PYTHON names another. Any other is built again, unless refuel runs in it.
RUNS := $(shell test -f $(BIN)/refuel && $(BIN)/python -c pass 2>/dev/null && echo yes)
KEPT := $(if $(or $(RUNS),$(if $(PYTHON),,yes)),$(shell $(BIN)/python $(SUITS) && echo yes))
ifndef KEPT
.PHONY: $(READY)
endif

$(READY): pyproject.toml requirements.lock
ifndef KEPT
	$(if $(RUNS),$(error The Python of .venv is not 3.11 to 3.13. Move .venv away, or use it without make))
	@for python in $(PYTHONS); do \
		if $$python $(SUITS); then exec $$python -m venv --clear .venv; fi; \
	done; \
	echo "refuel needs Python 3.11, 3.12 or 3.13, and found none among:" $(PYTHONS) >&2; \
	echo "Install one, or name it, as in: make study PYTHON=/path/to/python3.13" >&2; \
	exit 1
endif
	@echo "Installing the pinned packages into .venv, which takes a few minutes the first time."
	@$(BIN)/python -c 'import pip' 2>/dev/null || $(BIN)/python -m ensurepip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -r requirements.lock -e .
	touch $@

cells: $(READY)  ## For maintainers: take the method cells as they now stand for the unedited ones
	$(BIN)/python -W ignore -m refuel.study.releases

lock:  ## Pin the dependencies again after a change to pyproject.toml. It needs uv.
	uv pip compile pyproject.toml --extra dask --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --quiet -o requirements.lock
