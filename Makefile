PYTHON ?= python3
DATA ?= $(or $(ATM_PIPELINE_DATA),data)
PORT ?= 3000
BIN := .venv/bin
# Each test process gets one thread for linear algebra, or they would spend their time waiting on each other.
PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest -q --dist worksteal

.PHONY: run ui test test-system lint docs pictures constraints

run: $(DATA)/atm.toml  ## Backfill three months, plan the current one, make today's orders and the scorecard
	$(BIN)/atm-pipeline backfill --data "$(DATA)" --recent 3
	$(BIN)/atm-pipeline plan --data "$(DATA)"
	$(BIN)/atm-pipeline orders --data "$(DATA)" --if-set
	$(BIN)/atm-pipeline scorecard --data "$(DATA)" --if-set

ui: $(DATA)/atm.toml  ## Open Dagster
	$(BIN)/atm-pipeline ui --data "$(DATA)" --port $(PORT) --workspace workspace.yaml

test: .venv/dev  ## The quick tests, which need only Python
	$(PYTEST) -n 2 -m "not system"

# A third process works while another waits for a daemon.
test-system: .venv/dev  ## The slow tests, and those that need Chromium, PostgreSQL or a package index
	$(PYTEST) -n 3 -m system

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/dev  ## Rewrite the reference pages, and the tutorial's output
	$(BIN)/python docs/reference.py
	$(BIN)/python docs/tutorial.py

pictures: .venv/dev  ## Take the manual's pictures again; needs Chromium
	$(BIN)/python docs/pictures.py

constraints:  ## Pin the newest versions that resolve; needs uv
	uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 --no-header --no-annotate \
		--upgrade -o constraints.txt

$(DATA)/atm.toml: | .venv/installed
	$(BIN)/atm-pipeline sample "$(DATA)"

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	@echo "Installing into .venv; this takes a minute or two."
	$(BIN)/python -m pip install -q -c constraints.txt -e .
	@touch $@

.venv/dev: .venv/installed
	$(BIN)/python -m pip install -q -c constraints.txt -e ".[dev]"
	@touch $@
