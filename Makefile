PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
# pip compiles a wheel to bytecode, but not an editable install.
COMPILE := $(BIN)/python -m compileall -q posreal hdl sim boards

.PHONY: demo test lint install

demo: .venv/.core
	$(BIN)/posreal build examples/pulse-smoother.json -o build/demo --verify
	@echo "The Verilog and report.html are in build/demo. Next, try: $(BIN)/posreal --help"

test: install
	$(BIN)/python -m pytest -n auto --dist worksteal

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: .venv/.everything

.venv/.core: pyproject.toml | $(BIN)/python
	$(INSTALL) -e .
	@$(COMPILE)
	@touch $@

.venv/.everything: pyproject.toml | $(BIN)/python
	$(INSTALL) -e '.[fpga,dev]'
	@$(COMPILE)
	@touch $@ .venv/.core

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("posreal needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
