PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
# The tests run in one process a core, so each keeps to one BLAS thread.
ONE_THREAD := OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 MKL_NUM_THREADS=1
NBVAL := --nbval --nbval-current-env --nbval-sanitize-with tests/nbval.cfg

.PHONY: book test lint refresh clean

book: $(READY)
	$(BIN)/jupyter-book build . --all -W --keep-going

test: $(READY)
	$(ONE_THREAD) $(BIN)/pytest $(NBVAL) -n auto --dist loadscope

lint: $(READY)
	$(BIN)/ruff check . .ci
	$(BIN)/ruff format --check . .ci
	$(BIN)/mypy

# Run the notebooks again and store their outputs. NOTEBOOKS=path picks some.
refresh: $(READY)
	$(ONE_THREAD) $(BIN)/python .ci/refresh.py $(NOTEBOOKS)

clean:
	rm -rf _build

$(READY): requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -r requirements.txt -e .
	touch $@
