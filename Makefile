PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint plugin manual release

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

# The wheel, the plugin's zip and the manual's zip, in dist.
release: manual
	rm -f dist/*.whl dist/*.zip
	$(BIN)/hatchling build --target wheel --directory dist
	$(BIN)/python -m qgis_plugin.build dist
	$(BIN)/python -m zipfile --create "dist/pypath_geo_manual-$$($(BIN)/hatchling version).zip" dist/manual

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/bandit --quiet --recursive qgis_plugin

test: lint
	$(BIN)/python -m pytest -q -n 2 --dist loadfile -m "not slow"
