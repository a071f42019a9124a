PYTHON ?= python3
BIN := .venv/bin

.PHONY: example test benchmark schema

example: .venv/installed
	@$(BIN)/metapoly run studies/bmi-preeclampsia.yaml

test: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	@if command -v npx >/dev/null; then npx --yes @biomejs/biome@2.6.11 ci --colors=off; \
	else echo "The page's JavaScript was NOT linted: there is no npx on PATH."; fi
	$(BIN)/pytest -q -n auto -rfEs

benchmark: .venv/installed-dev
	$(BIN)/python benchmarks/run.py

schema: .venv/installed
	$(BIN)/metapoly schema > schemas/study-file.schema.json
	$(BIN)/python docs/tables.py
	$(BIN)/python docs/keywords.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[dev]"
	@touch $@ .venv/installed
