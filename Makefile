# Values reach commands through the environment, so spaces and quotes in paths stay text.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST ?= $(VENV)/lowest
CONFIG ?= configs/quick.yaml
export CONFIG BACKEND WORKERS OUTPUT ROTS SA SEARCHES
export QAP_INSTANCES ?= $(CURDIR)/instances

.PHONY: install experiment test test-slow test-lowest lint docs bench cluster-test slurm-test arm-test
.PRECIOUS: $(VENV)/.with-%

install: $(VENV)/.installed

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "qap-runner needs Python 3.11 or later: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.with-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	@touch $@ $(VENV)/.installed

experiment: $(VENV)/.installed $(if $(filter ray,$(BACKEND)),$(VENV)/.with-ray)
	@exec $(BIN)/qap run "$$CONFIG" $${BACKEND:+--backend "$$BACKEND"} \
		$${WORKERS:+--workers "$$WORKERS"} $${OUTPUT:+--output "$$OUTPUT"}

test: $(VENV)/.with-test
	$(BIN)/python -m pytest -q -n 2 -m 'not slow'

test-slow: $(VENV)/.with-dev $(VENV)/.with-ray
	$(BIN)/python -m pytest -q -n 2 --dist worksteal -m slow

# The readers and the command line, on the oldest versions that pyproject.toml allows.
test-lowest: | $(BIN)/python
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct --editable .
	$(BIN)/uv pip install --quiet --python $(LOWEST) --editable '.[test]'
	$(LOWEST)/bin/python -m pytest -q -m 'not slow' $(addprefix runner/tests/, formats cli \
		instances/test_layout_problems.py commands/test_check.py commands/test_convert.py)

lint: $(VENV)/.with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

# A broken link, or a page that the index lacks, is an error.
docs: $(VENV)/.with-docs
	$(BIN)/python docs/generate.py
	$(BIN)/python -m sphinx -q -E -W --keep-going -b html docs dist/docs
	@echo "The site is dist/docs/index.html"

bench: $(VENV)/.installed
	$(BIN)/python benchmarks/kernel.py $${ROTS:+--rots "$$ROTS"} $${SA:+--sa "$$SA"}

cluster-test: $(VENV)/.with-test $(VENV)/.with-ray
	$(BIN)/python runner/tests/cluster/run.py

slurm-test: $(VENV)/.with-test
	$(BIN)/python runner/tests/slurm/run.py

arm-test: $(VENV)/.installed
	$(BIN)/python heuristics/tests/arm.py $$SEARCHES
