# Everything installs into .venv in this checkout, on first use.
PYTHON ?= python3
BIN := .venv/bin
# As variables, the constraints also reach the isolated build of a dependency that comes as source.
INSTALL := PIP_CONSTRAINT=.ci/constraints.txt PIP_BUILD_CONSTRAINT=.ci/constraints.txt \
	$(BIN)/python -m pip install --quiet --disable-pip-version-check
PYTEST := PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/python -m pytest -q -n auto --dist worksteal
PINS := pyproject.toml .ci/constraints.txt
SOURCES := $(PINS) CMakeLists.txt $(wildcard native/src/*/* native/host/* native/include/*/*)
C_FILES = $(shell find native firmware bench tests -name '*.[ch]' -o -name '*.cpp' -o -name '*.inc')

.PHONY: demo test test-slow lint format bench wheels constraints clean

demo: .venv/.demo
	$(BIN)/edgeemg demo -o demo

test: .venv/.test
	$(PYTEST) -m "not slow"

test-slow: .venv/.test
	$(PYTEST) -m slow

# The core relies on an arithmetic right shift, as native/src/arithmetic/intrinsics.h says.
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
	$(BIN)/python -m bench.arduino.load

wheels: .venv/.demo
	$(INSTALL) build wheel
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/python -m tools.wheels $(PLATFORMS)

constraints: | $(BIN)/python
	$(BIN)/python .ci/refresh_constraints.py

clean:
	rm -rf .venv build dist demo

$(BIN)/python:
	$(PYTHON) -m venv .venv

# Installs the dependencies, with the extras given.
define install_dependencies
$(BIN)/python tools/requirements.py $(1) > $@.txt
$(INSTALL) -r $@.txt
endef

# Only edgeemg itself is built without isolation, so that a change to its C rebuilds in seconds.
.venv/.build: .ci/constraints.txt | $(BIN)/python
	$(INSTALL) scikit-build-core cmake ninja
	@touch $@

.venv/.edgeemg: $(SOURCES) .venv/.build
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/python -m pip install --quiet \
		--disable-pip-version-check --no-deps --no-build-isolation --editable .
	@touch $@

.venv/.demo: $(PINS) | .venv/.edgeemg
	@echo "Installing libraries and a cross-compiler into .venv; the first time takes a few minutes."
	$(call install_dependencies,target)
	@touch $@

.venv/.test: $(PINS) | .venv/.edgeemg
	@echo "Installing the test tools into .venv; the first time takes a few minutes."
	$(call install_dependencies,target flash cluster brainflow web formats test)
	@touch $@ .venv/.demo

.venv/.lint: $(PINS) | .venv/.edgeemg
	$(call install_dependencies,lint)
	@touch $@
