PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

PEER ?= $(if $(wildcard build/peer/.installed),build/peer/bin/python benchmarks/peer.py)
STUDY = $(BIN)/tdabc study configs/paper.yaml --truth configs/paper_truth.yaml --replicates 150 --set sampler.chains=1
PYTEST = $(BIN)/pytest -q -p no:cacheprovider
KERNEL_TESTS = tests/models/invasion/samplers tests/models/invasion/test_lanes.py tests/models/invasion/test_likelihood.py \
	$(addprefix tests/models/own/test_,mistakes.py moves.py posteriors.py search.py verify.py) tests/engine tests/projection tests/report
MAIN_PATHS ?= tests/cli tests/diagnostics tests/engine tests/store tests/reading tests/study/test_cluster.py
NEWEST_PYTHON ?= python3.13
TEST_TOOLS = arviz hypothesis openpyxl pytest

.PHONY: demo test test-kernels test-commands test-slow test-oldest test-newest lint study study-pooled bench peer

demo: $(VENV)/.installed
	$(BIN)/tdabc run configs/paper.yaml -o build/demo/chain.h5 --force
	$(BIN)/tdabc diagnose build/demo/chain.h5
	$(BIN)/tdabc summarize build/demo/chain.h5

# Two halves at once. Compiled code checks no bounds, so the half that tests the kernels turns that on.
test: $(VENV)/.installed-dev
	$(MAKE) --no-print-directory -j 2 test-kernels test-commands

test-kernels:
	NUMBA_BOUNDSCHECK=1 $(PYTEST) $(KERNEL_TESTS)

test-commands:
	$(PYTEST) $(addprefix --ignore=,$(KERNEL_TESTS))

test-slow: $(VENV)/.installed-dev
	$(PYTEST) -m slow -n auto --dist worksteal -v -v -rfP --durations 20

# The lowest release of each dependency that pyproject.toml allows. PYTHON should be 3.11.
# ArviZ's xarray is held back to one that reads through so old an h5netcdf.
test-oldest:
	$(PYTHON) -m venv build/oldest
	build/oldest/bin/python tests/lowest_versions.py > build/oldest/lowest.txt
	build/oldest/bin/python -m pip install --quiet --requirement build/oldest/lowest.txt $(TEST_TOOLS) 'xarray<2024.10'
	build/oldest/bin/python -m pytest -q -p no:cacheprovider $(MAIN_PATHS)

test-newest:
	$(NEWEST_PYTHON) -m venv build/newest
	build/newest/bin/python -m pip install --quiet --upgrade --upgrade-strategy eager --editable '.[geo,cluster]' $(TEST_TOOLS)
	build/newest/bin/python -m pytest -q -p no:cacheprovider $(MAIN_PATHS)

study: $(VENV)/.installed
	$(STUDY) -o build/study

study-pooled: $(VENV)/.installed
	$(STUDY) --set priors.lambda.dist=pooled -o build/study-pooled

bench: $(VENV)/.installed-dev
	$(BIN)/python benchmarks/speed.py --peer "$(PEER)"; missed=$$?; \
	$(if $(wildcard build/bayesbay/.installed),$(BIN)/python benchmarks/change_points.py build/bayesbay/bin/python || missed=1;) \
	$(BIN)/python benchmarks/release.py || missed=1; \
	$(BIN)/python benchmarks/plots.py || missed=1; \
	$(BIN)/python benchmarks/revisits.py || missed=1; \
	$(BIN)/python benchmarks/projection.py && exit $$missed

peer:
	$(PYTHON) -m venv build/peer
	build/peer/bin/python -m pip install --quiet 'pymc<6' nutpie
	touch build/peer/.installed
	$(PYTHON) -m venv build/bayesbay
	build/bayesbay/bin/python -m pip install --quiet bayesbay
	touch build/bayesbay/.installed

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/.installed
