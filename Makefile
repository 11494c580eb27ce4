VENV ?= .venv
ifeq ($(OS),Windows_NT)
PYTHON ?= py
BIN := $(VENV)/Scripts
else
PYTHON ?= python3
BIN := $(VENV)/bin
endif

QUICK_TESTS := tests/test_routes.py tests/test_stored_formats.py tests/env \
	tests/agents/test_paper_agents.py tests/agents/test_baselines.py tests/lab/test_compare.py
# Between them, these use every compiled function.
BOUNDS_TESTS := tests/test_routes.py tests/agents/test_paper_agents.py \
	tests/agents/test_baselines.py \
	tests/agents/test_scales.py::test_an_arm_that_is_best_in_a_few_categories_is_found \
	tests/agents/test_practical_agents.py::test_auto_learns_a_wide_table \
	tests/agents/test_practical_agents.py::test_practical_bins_tile_the_cube_and_keep_their_samples \
	tests/agents/test_compiled.py::test_plain_python_and_machine_code_pull_alike

.PHONY: demo test test-slow test-all quick boundscheck lint docs benchmarks

demo: $(VENV)/has-sb3
	$(BIN)/covbandit compare --horizon 10000 --runs 5 --jobs 2 --log y \
		--agents uniform,se,bse,abse,bse:gamma=0.35,abse:gamma=0.35,auto,ppo,dqn

test: $(VENV)/has-test
	$(BIN)/pytest -n 2 --dist worksteal -m "not slow"

test-slow: $(VENV)/has-test
	$(BIN)/pytest -n 2 --dist worksteal -m slow

test-all: test test-slow

# The paper's pulls, the environment, the stored formats, and every agent by three routes.
quick: $(VENV)/has-test
	$(BIN)/pytest -n 2 --dist worksteal --seeds 1 $(QUICK_TESTS) \
		-k "not test_routes or compare_by_name or save_and_load or vector_env"

# Numba would load code that was cached without the checks, so the cache is new each time.
boundscheck: export NUMBA_BOUNDSCHECK = 1
boundscheck: export NUMBA_CACHE_DIR = build/boundscheck
boundscheck: $(VENV)/has-test
	$(BIN)/python -c "import shutil; shutil.rmtree('build/boundscheck', ignore_errors=True)"
	$(BIN)/pytest --seeds 1 $(BOUNDS_TESTS) tests/bounds_checks.py \
		-k "not test_routes or compare_by_name"

lint: $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/has-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/site

benchmarks: $(VENV)/has-benchmarks
	$(BIN)/python -m benchmarks.open_suite

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

# One stamp for each extra, renewed when the requirements change.
$(VENV)/has-%: pyproject.toml constraints.txt | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[$*]"
	touch $@
