PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
READY = $(VENV)/.installed

# Every job starts Python anew, which is slow without cached bytecode.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo matchms test test-quick test-conda test-cluster test-install test-windows benchmark lint lock

install: $(READY)

$(READY): pyproject.toml uv.lock
	$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "Peakloom needs Python 3.11 or newer; set PYTHON=...")'
	test -x $(BIN)/uv || ($(PYTHON) -m venv $(VENV) && $(BIN)/python -m pip install --quiet uv)
	$(BIN)/uv export --quiet --frozen --no-hashes --extra dev --extra slurm --output-file $(VENV)/requirements.txt >/dev/null
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python --requirement $(VENV)/requirements.txt || \
		$(BIN)/python -m pip install --quiet --requirement $(VENV)/requirements.txt
	touch $@

demo: $(READY)
	$(BIN)/peakloom demo demo

test: $(READY)
	$(BIN)/python -m pytest -q -n 2 --dist loadgroup

test-quick: $(READY)
	$(BIN)/python -m pytest -q -n 2 tests/numeric tests/quality tests/release --ignore tests/release/test_stored_projects.py

# One test reads our MGF with matchms, which is large and wants other versions of our dependencies.
matchms: $(READY)
	test -d $(VENV)/matchms || $(BIN)/python -m venv $(VENV)/matchms
	$(BIN)/uv pip install --quiet --python $(VENV)/matchms/bin/python 'matchms>=0.28,<1'

test-conda: $(READY)
	bash tests/install/conda.sh $(BIN)/python

test-cluster: $(READY)
	bash tests/cluster/run.sh $(BIN)/peakloom

test-install: $(READY)
	bash tests/install/run.sh $(BIN)/uv

test-windows: $(READY)
	$(BIN)/python tests/install/under_wine.py "$(WINE_PYTHON)"

benchmark: $(READY)
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python 'pyopenms>=3.2,<4'
	cd tests && $(abspath $(BIN))/python -m benchmarks $(WHICH)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

lock:
	$(BIN)/uv lock
