PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: install demo test lint format openapi lock

install: $(INSTALLED)

$(INSTALLED): pyproject.toml requirements.lock
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --requirement requirements.lock
	$(BIN)/pip install --quiet --no-deps --editable .
	$(BIN)/python -m lossdist.warmup
	touch $@

demo: install
	$(BIN)/python scripts/demo.py --port $(PORT)

test: install
	$(BIN)/pytest --numprocesses 2 --dist loadgroup

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: install
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

openapi: install
	$(BIN)/python -m app.openapi

# Resolves pyproject.toml afresh. PyTorch stays at one release, whatever build of it pip finds.
lock:
	$(PYTHON) -m venv --clear build/lock
	build/lock/bin/pip install --quiet torch==2.13.0 --editable '.[train,dev]'
	build/lock/bin/pip freeze --exclude-editable | sed 's/+.*$$//' > requirements.lock
	rm -rf build/lock
