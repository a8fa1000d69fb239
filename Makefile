# Each target sets up what it needs in a virtual environment of its own.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
BUILD_INPUTS := pyproject.toml setup.py $(wildcard src/alpaca/_kernels/*.pyx src/alpaca/_kernels/c/*)

.PHONY: demo test lint bench sanitize install-check clean

demo: $(VENV)/.installed
	$(BIN)/alpaca demo demo

test: $(VENV)/.installed-dev
	$(BIN)/pytest -p no:benchmark --numprocesses auto --maxprocesses 4 --dist loadfile \
		--max-worker-restart 0 -o faulthandler_timeout=300 -o faulthandler_exit_on_timeout=true $(ARGS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.installed-dev
	$(BIN)/python -m compileall -q src
	$(BIN)/pytest benchmarks --benchmark-columns=min,median,rounds $(ARGS)

sanitize: $(VENV)/.installed-dev
	PYTHON=$(abspath $(BIN)/python) tools/sanitize.sh

install-check: $(VENV)/.installed-dev
	PYTHON=$(abspath $(BIN)/python) tools/install_check.sh $(ARGS)

clean:
	rm -rf $(VENV) build dist src/*.egg-info src/alpaca/_kernels/*.so src/alpaca/_kernels/*.c

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: $(BUILD_INPUTS) | $(BIN)/python
	@echo "Installing the dependencies and compiling the kernels. This takes a minute or two, once."
	$(BIN)/python -m pip install $(PIP_FLAGS) --editable .
	$(BIN)/python -m compileall -q src
	touch $@

$(VENV)/.installed-dev: $(BUILD_INPUTS) | $(BIN)/python
	@echo "Installing the test tools and compiling the kernels. This takes a few minutes, once."
	ALPACA_REQUIRE_EXTENSION=1 $(BIN)/python -m pip install --quiet $(PIP_FLAGS) --editable ".[dev]"
	$(BIN)/python -m compileall -q src
	touch $@ $(VENV)/.installed
