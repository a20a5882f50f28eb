# Every target sets itself up, in .venv, with nothing but Python 3.11 to 3.14.
PYTHON ?= python3
BIN := .venv/bin
UV = $(BIN)/uv
READY := .venv/.installed
PHOTOS ?= ../shared/photos

# Bytecode is written at first use, not by pip. Without it, every process would parse NumPy and Numba anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-fast mypy pytest bench reliability validity casework pins
.PHONY: test-lowest test-newest fuzz holes wheels
.PHONY: wheel installs windows arm no-avx cluster

demo: $(READY)
	$(BIN)/sensorprint demo

test: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(MAKE) --no-print-directory -j2 mypy pytest

test-fast: $(READY)
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 4 -m "not slow" tests

mypy: $(READY)
	$(BIN)/mypy

pytest: $(READY)
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 4

# PRNU_PYTHON, COPY_ATTACK and EARLIER are checkouts of the peers and of an earlier version.
# PHONE is a folder of originals. PARTS picks measurements.
bench: $(READY)
	$(BIN)/python -m benchmarks $(PARTS) --prnu-python "$(PRNU_PYTHON)" --copy-attack "$(COPY_ATTACK)" \
		--earlier "$(EARLIER)" --phone "$(PHONE)"

# SETS holds a folder for each whole photo set. With WORK, a run that was stopped goes on where it was.
reliability: $(READY)
	$(BIN)/python -m benchmarks.reliability --photos "$(PHOTOS)" --sets "$(SETS)" \
		--page docs/reliability.md $(if $(WORK),--work "$(WORK)")

# Attempts to mislead the verdict. It fails if one succeeds. With WORK, the decoded photos are kept.
validity: $(READY)
	$(BIN)/python -m benchmarks.validity --photos "$(PHOTOS)" --sets "$(SETS)" \
		--page docs/validity.md $(if $(WORK),--work "$(WORK)")

# EARLIER is a checkout of version 0.1.0. WORK keeps 12 GB of fingerprints, and the tables that are finished.
casework: $(READY)
	$(BIN)/python -m benchmarks.casework --photos "$(PHOTOS)" --sets "$(SETS)" --earlier "$(EARLIER)" \
		--work "$(WORK)" --page docs/casework.md

# The tests in an environment of their own, on $(PYTHON), with the oldest or the newest versions allowed.
TESTS ?= -n auto --maxprocesses 4
test-lowest: RESOLUTION := lowest-direct
test-newest: RESOLUTION := highest
test-lowest test-newest: $(READY)
	$(UV) venv --quiet --clear --python "$$(command -v $(PYTHON))" build/$@
	$(UV) pip install --quiet --python build/$@ --resolution $(RESOLUTION) -r pyproject.toml --extra all
	$(UV) pip install --quiet --python build/$@ -e ".[test]"
	$(UV) pip freeze --quiet --python build/$@ --exclude-editable | xargs
	OPENBLAS_NUM_THREADS=1 build/$@/bin/python -m pytest -q $(TESTS)

fuzz: $(READY)
	$(BIN)/python -m tests.photos.fuzz

# Each subfolder of PHOTOS, and of SETS if it is given, is one camera.
holes: $(READY)
	$(BIN)/python -m benchmarks.holes "$(PHOTOS)" $(SETS)

wheels: $(READY)
	$(BIN)/python -m benchmarks.wheels

wheel: $(READY)
	$(UV) build --quiet --wheel --clear --out-dir build/wheel

# docs/platforms.md says what the next five need, and what they show.
installs: wheel
	$(BIN)/python -m tests.machines.installs

INSTALL = $(UV) pip install --quiet --only-binary :all: --reinstall-package sensorprint

# Wine 8 cannot load pydantic, which a newer Typer imports.
windows: wheel build/windows/python/python.exe
	sed 's/^typer==.*/typer==0.19.2/' requirements-dev.txt > build/windows/pins.txt
	$(INSTALL) -c build/windows/pins.txt --python-platform windows --python-version 3.11 \
		--target build/windows/python/Lib/site-packages "$$(ls build/wheel/*.whl)[heic,matlab,web,test]"
	$(BIN)/python -m tests.machines.windows

# Python 3.12 calls functions that Wine 8 lacks. `lib` holds only pip, and Windows would take it for `Lib`.
build/windows/python/python.exe:
	micromamba create --quiet --yes --prefix "$(CURDIR)/$(@D)" --platform win-64 -c conda-forge python=3.11
	rm -r $(@D)/lib

arm: wheel build/arm/python/bin/python3
	cp tests/machines/emulated build/arm/python/bin
	$(INSTALL) -c requirements-dev.txt --python-platform aarch64-manylinux_2_28 --python-version 3.11 \
		--target build/arm/python/lib/python3.11/site-packages "$$(ls build/wheel/*.whl)[test]"
	$(BIN)/python -m tests.machines.arm

build/arm/python/bin/python3:
	micromamba create --quiet --yes --prefix "$(CURDIR)/build/arm/python" --platform linux-aarch64 \
		-c conda-forge python=3.11 libstdcxx sysroot_linux-aarch64=2.28

no-avx: $(READY)
	$(BIN)/python -m tests.machines.no_avx

cluster: $(READY)
	$(BIN)/python -m tests.machines.cluster

pins:
	rm -rf .venv
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -e ".[all,dev]"
	$(BIN)/pip freeze --exclude-editable > requirements-dev.txt

$(READY): pyproject.toml requirements-dev.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --no-compile -c requirements-dev.txt -e ".[all,dev]"
	touch $@
