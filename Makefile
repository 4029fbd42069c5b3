# Each target makes .venv and installs what it needs. To use an environment of your own, just as
# it is, name it: make test VENV=/path/to/it. ARGS goes to the command: make dashboard ARGS=--token
VENV ?= .venv
ifeq ($(OS),Windows_NT)
PYTHON ?= python
PY := $(VENV)/Scripts/python.exe
else
PYTHON ?= python3
PY := $(VENV)/bin/python
endif

# An environment is ours to fill if it is the default one, is not there yet, or was made here.
OURS := $(or $(filter file,$(origin VENV)),$(wildcard $(VENV)/.repta),$(if $(wildcard $(PY)),,yes))
installed = $(if $(OURS),$(VENV)/.repta-$(1))
PYTEST := "$(PY)" -m pytest -n auto --maxprocesses=4 --dist=loadscope

.PHONY: help dashboard lab test lint validate benchmark wheel-check

help:
	@echo "make dashboard    open the dashboards"
	@echo "make lab          open a copy of the notebooks in JupyterLab"
	@echo "make test         run the tests and the notebooks"
	@echo "make lint         run ruff and mypy"
	@echo "make validate     run the long full-year checks"
	@echo "make benchmark    run the benchmarks"
	@echo "make wheel-check  build the wheel and try it in a new environment"

dashboard lab: $(call installed,core)
	"$(PY)" -m repta_kit $@ $(ARGS)

test: $(call installed,test)
	$(PYTEST) $(ARGS)
	REPTA_HOURS=336 REPTA_CACHE_DIR="$(CURDIR)/.pytest_cache/notebooks" \
		$(PYTEST) --nbval-lax --nbval-current-env --nbval-cell-timeout=600 notebooks

lint: $(call installed,lint)
	"$(PY)" -m ruff check .
	"$(PY)" -m ruff format --check .
	"$(PY)" -m mypy

validate: $(call installed,test)
	"$(PY)" -m pytest -n auto --maxprocesses=2 -m validate -rP $(ARGS)

benchmark: $(call installed,peers)
	"$(PY)" -m benchmarks $(ARGS)

wheel-check:
	$(PYTHON) scripts/check_wheel.py $(ARGS)

$(VENV)/.repta:
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'repta_kit needs Python 3.11 or later. Name one: make PYTHON=python3.12 ...')"
	$(if $(wildcard $(PY)),"$(PY)" -m pip --version || "$(PY)" -m ensurepip,$(PYTHON) -m venv "$(VENV)")
	@touch "$@"

$(VENV)/.repta-%: pyproject.toml | $(VENV)/.repta
	"$(PY)" -m pip install --quiet --editable ".$(if $(filter core,$*),,[$*])"
	@touch "$@"
