# Everything installs into .venv in this checkout, on first use.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
SOURCES := pyproject.toml CMakeLists.txt $(wildcard native/src/* native/host/* native/include/*/*)
C_FILES = $(shell find native firmware bench tests -name '*.[ch]' -o -name '*.inc')

.PHONY: demo test lint format bench clean

demo: .venv/.demo
	$(BIN)/edgeemg demo -o demo

test: .venv/.test
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/python -m pytest -q -n auto --dist worksteal

# The core relies on an arithmetic right shift, as native/src/intrinsics.h says.
lint: .venv/.test .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/clang-format --dry-run --Werror $(C_FILES)
	cppcheck --quiet --error-exitcode=1 --enable=warning,portability,performance --std=c99 \
		--inline-suppr --suppress=shiftTooManyBitsSigned -Inative/include -Inative/src native firmware

format: .venv/.lint
	$(BIN)/ruff format .
	$(BIN)/clang-format -i $(C_FILES)

bench: .venv/.test
	$(BIN)/python -m pytest bench/test_host.py
	$(BIN)/python -m bench.compare
	$(BIN)/python -m bench.armband.load

clean:
	rm -rf .venv build demo

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.demo: $(SOURCES) | $(BIN)/python
	@echo "Installing edgeemg and its cross-compiler into .venv; the first time takes a few minutes."
	$(INSTALL) --editable ".[target]"
	@touch $@

.venv/.test: $(SOURCES) | $(BIN)/python
	@echo "Installing edgeemg and its test tools into .venv; the first time takes a few minutes."
	$(INSTALL) --editable ".[target,flash,cluster,test]"
	@touch $@ .venv/.demo

.venv/.lint: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable ".[lint]"
	@touch $@
