BIN := .venv/bin
READY := .venv/.installed
# Two test processes on small machines: BLAS threads would only fight each other.
TEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MPLBACKEND=Agg $(BIN)/python -m pytest -n 2 --dist loadfile

.PHONY: demo test test-slow test-calibration test-lowest lint notebooks bench studies

demo: $(READY)
	$(BIN)/bayesmaint demo --report tools.html

test: $(READY)
	$(TEST)

test-slow: $(READY)
	$(TEST) --dist load -m slow

# The one suite that CI leaves out. Run it after changing a sampler.
test-calibration: $(READY)
	$(TEST) --dist load -m long -rP --show-capture=stdout

# The lowest version of each dependency that pyproject.toml allows, in an environment of its own.
# Numba's cache has a full path, since some tests change their folder.
test-lowest: $(READY)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv-lowest
	$(BIN)/uv pip install --quiet --python .venv-lowest --resolution lowest-direct --compile-bytecode -e '.[test]'
	NUMBA_CACHE_DIR="$(CURDIR)/.venv-lowest/numba" $(subst $(BIN),.venv-lowest/bin,$(TEST))

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

notebooks: $(READY)
	$(BIN)/python scripts/run_notebooks.py $(NOTEBOOK_FLAGS)

bench: $(READY)
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[bench]'
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/scale.py
	$(BIN)/python benchmarks/reading.py

studies: $(READY)
	for study in coverage families mixture average plant warnings wear routine real_lives calendar texts knowledge groups; do $(BIN)/python benchmarks/study_$$study.py || exit 1; done

$(READY): pyproject.toml constraints.txt
	@test -x $(BIN)/pip || { python=$$(sh scripts/find-python) && "$$python" -m venv .venv; }
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[dev]'
	@touch $@
