PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
# Compiling every module of every dependency would take most of the time. Python compiles those
# that are imported, and must be allowed to keep them.
unexport PYTHONDONTWRITEBYTECODE
INSTALL = $(BIN)/python -m pip install --quiet --no-compile

.PHONY: demo test lint docs install-check

demo: $(VENV)/installed
	$(BIN)/netopt demo

test: $(VENV)/installed-test
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/installed-docs
	$(BIN)/python -m mkdocs build --strict --config-file .ci/site/mkdocs.yml
	@echo "Open build/site/index.html"

install-check: $(VENV)/installed-dev
	$(BIN)/python .ci/check_installs.py

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml $(VENV)/pyvenv.cfg
	$(INSTALL) -e .
	touch $@

# The rest of the name is an extra of pyproject.toml.
$(VENV)/installed-%: pyproject.toml $(VENV)/pyvenv.cfg
	$(INSTALL) -e ".[$*]"
	touch $@ $(VENV)/installed
