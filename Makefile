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
# Each worker has a core, which idle BLAS threads would spin on.
PYTEST := OPENBLAS_NUM_THREADS=1 "$(PY)" -m pytest -n auto --maxprocesses=4 --dist=loadscope

NOTEBOOK_CACHE := REPTA_CACHE_DIR="$(CURDIR)/.pytest_cache/notebooks"
VALIDATE := OPENBLAS_NUM_THREADS=1 "$(PY)" -m pytest -n auto --maxprocesses=2 --dist=worksteal -rPfEs

.PHONY: help dashboard lab test test-slow lint docs wheel-check validate validate-model validate-installs
.PHONY: benchmark hooks constraints notebooks

help:
	@echo "make dashboard          open the dashboards"
	@echo "make lab                open a copy of the notebooks in JupyterLab"
	@echo "make test               run the quick tests, the docstrings' examples and the notebooks"
	@echo "make test-slow          run the slower tests, and those in Chromium"
	@echo "make lint               run ruff and mypy"
	@echo "make docs               build the manual as a site, in build/manual"
	@echo "make notebooks          run the notebooks on whole years, and store their outputs"
	@echo "make wheel-check        build the wheel and try it in a new environment"
	@echo "make validate           run both of the long checks:"
	@echo "make validate-model       whole years, many random plants, and the slow pages"
	@echo "make validate-installs    each way to install and to publish"
	@echo "make benchmark          run the benchmarks"
	@echo "make hooks              have git run the checks before a commit and a push"
	@echo "make constraints        pin the versions that development uses"

dashboard lab: $(call installed,core)
	"$(PY)" -m repta_kit $@ $(ARGS)

test: $(call installed,test)
	$(PYTEST) -m "not (slow or browser or validate)" $(ARGS)
	REPTA_HOURS=336 $(NOTEBOOK_CACHE) \
		$(PYTEST) --nbval-lax --nbval-current-env --nbval-cell-timeout=600 notebooks

test-slow: $(call installed,test)
	$(PYTEST) -m "(slow or browser) and not validate" $(ARGS)

lint: $(call installed,lint)
	"$(PY)" -m ruff check .
	"$(PY)" -m ruff format --check .
	"$(PY)" -m mypy

docs: $(call installed,docs)
	$(NOTEBOOK_CACHE) "$(PY)" -m scripts.manual $(ARGS)

notebooks: $(call installed,docs)
	$(NOTEBOOK_CACHE) "$(PY)" -m scripts.store_outputs $(ARGS)

validate: $(call installed,test)
	$(VALIDATE) -m validate $(ARGS)

validate-model: $(call installed,test)
	$(VALIDATE) -m "validate and not installs" $(ARGS)

validate-installs: $(call installed,test)
	$(VALIDATE) -m installs tests/test_installs.py tests/test_publishing.py $(ARGS)

benchmark: $(call installed,peers)
	"$(PY)" -m benchmarks $(ARGS)

wheel-check:
	$(PYTHON) scripts/check_wheel.py $(ARGS)

hooks: $(call installed,dev)
	"$(PY)" -m pre_commit install

# It keeps the pins that still fit. ARGS=--upgrade moves them all to the newest.
constraints: $(call installed,pin)
	"$(PY)" -m uv pip compile pyproject.toml --all-extras --universal --python-version=3.11 --quiet \
		--no-annotate --custom-compile-command="make constraints" -o constraints.txt $(ARGS)

$(VENV)/.repta:
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'repta_kit needs Python 3.11 or later. Name one: make PYTHON=python3.12 ...')"
	$(if $(wildcard $(PY)),"$(PY)" -m pip --version || "$(PY)" -m ensurepip,$(PYTHON) -m venv "$(VENV)")
	@touch "$@"

# Apart from the project, whose install fails while the pins are out of date.
$(VENV)/.repta-pin: | $(VENV)/.repta
	"$(PY)" -m pip install --quiet uv
	@touch "$@"

$(VENV)/.repta-%: pyproject.toml constraints.txt | $(VENV)/.repta
	"$(PY)" -m pip install --quiet --editable $(if $(filter core,$*),.,".[$*]" -c constraints.txt)
	@touch "$@"
