PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint plugin manual

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

demo: .venv/installed
	$(BIN)/pypath-geo demo demo --overwrite

plugin: .venv/installed
	$(BIN)/python -m qgis_plugin.build dist

manual: .venv/installed
	$(BIN)/python -m mkdocs build

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test: lint
	$(BIN)/python -m pytest -q -n 2 --dist loadfile -m "not slow"
