PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint plugin

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

# numba does not notice a change in a kernel that another file calls.
.venv/ready: .venv/installed $(shell find pypath_geo/engine pypath_geo/ibm -name '*.py')
	find pypath_geo -name '*.nb[ic]' -delete
	touch $@

demo: .venv/ready
	$(BIN)/pypath-geo demo demo --overwrite

plugin: .venv/installed
	$(BIN)/python -m qgis_plugin.build dist

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test: lint .venv/ready
	$(BIN)/python -m pytest -q -n 2 --dist loadfile
