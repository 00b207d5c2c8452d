PYTHON ?= python3
NEWEST_PYTHON ?= python3.14
VENV := .venv
BIN := $(VENV)/bin
TEST_FLAGS ?= -n 2 --dist worksteal
LAYERS := common formulation environment solvers reports experiments operations cli
TYPED ?= build/typed
LOWEST := build/lowest
SITE ?= build/site

.PHONY: run kernels test test-all newest lint types docs lowest benchmark clean

run: $(VENV)/.product
	$(BIN)/satqkd solve uk-year --out runs/uk-year

# Tests start many processes, and each would otherwise compile the source and the solver for itself.
kernels: $(VENV)/.dev
	$(BIN)/python -m compileall -q api $(LAYERS)
	$(BIN)/python -I tests/support/compile_kernels.py

# Without those in tests/slow.txt, which would take CI over its twelve minutes.
test: kernels
	$(BIN)/pytest -q -m "not slow" $(TEST_FLAGS)

test-all: kernels
	$(BIN)/pytest -q $(TEST_FLAGS)

# The same tests on the newest Python, in an environment of its own.
newest:
	$(MAKE) test-all VENV=build/newest PYTHON="$(NEWEST_PYTHON)"

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy needs the folders arranged as they are installed: api/ as the package, the layers inside it.
types: $(VENV)/.dev
	rm -rf $(TYPED)/satqkd && mkdir -p $(TYPED)/satqkd
	ln -s $(abspath $(wildcard api/*.py api/*.pyi) $(LAYERS)) $(TYPED)/satqkd/
	cd $(TYPED) && "$(CURDIR)/$(BIN)/mypy" --config-file "$(CURDIR)/pyproject.toml" -p satqkd

# Every page is read afresh, since an edit of one page can break a link in another. Any warning fails the build.
docs: $(VENV)/.dev
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --conf-dir docs . $(SITE)
	@echo "Open $(SITE)/index.html"

# Runs each command once, with the lowest versions that pyproject.toml allows.
lowest: $(LOWEST)/installed
	NUMBA_CACHE_DIR=$(abspath $(LOWEST))/kernels $(LOWEST)/bin/pytest -q tests/cli/each_command.py

$(LOWEST)/installed: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python tests/support/lowest_pins.py > $(LOWEST)/pins.txt
	$(LOWEST)/bin/python -m pip install --quiet -c $(LOWEST)/pins.txt -e ".[gurobi,cluster,netcdf]" pytest hypothesis
	touch $@

# Rewrites the tables of docs/benchmark.md, and resumes if stopped. Run it on an idle machine.
benchmark: $(VENV)/.product
	$(BIN)/python benchmarks/benchmark.py $(if $(REAL_WEATHER),--real-weather "$(REAL_WEATHER)") $(BENCHMARK_FLAGS)

clean:
	rm -rf .venv build *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet $(PIP_FLAGS) -e ".[dev]"
	touch $@ $(VENV)/.product
