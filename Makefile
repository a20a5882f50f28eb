# Every target sets itself up, in .venv, with nothing but Python 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed
PHOTOS ?= ../shared/photos

# Bytecode is written at first use, not by pip. Without it, every process would parse NumPy and Numba anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test bench reliability pins

demo: $(READY)
	$(BIN)/sensorprint demo

test: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 4

# PRNU_PYTHON and COPY_ATTACK are the paths of the peers' checkouts; PARTS picks some measurements.
bench: $(READY)
	$(BIN)/python -m benchmarks $(PARTS) --prnu-python "$(PRNU_PYTHON)" --copy-attack "$(COPY_ATTACK)"

reliability: $(READY)
	$(BIN)/python -m benchmarks.reliability --photos "$(PHOTOS)" --page docs/reliability.md

pins:
	rm -rf .venv
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -e ".[all,dev]"
	$(BIN)/pip freeze --exclude-editable > requirements-dev.txt

$(READY): pyproject.toml requirements-dev.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --no-compile -c requirements-dev.txt -e ".[all,dev]"
	touch $@
