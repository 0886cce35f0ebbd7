PYTHON ?= python3
ROS ?= jazzy
RMW ?= fastrtps
JOBS ?= auto

SUFFIX := $(if $(filter jazzy,$(ROS)),,-$(ROS))
VENV ?= .venv$(SUFFIX)
BIN := $(VENV)/bin
CONSTRAINTS := constraints$(SUFFIX).txt
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c $(CONSTRAINTS)
# The wheels are linked to Fast DDS, so another middleware has to be loaded before it.
RMW_LIBRARY ?= $(VENV)/lib/librmw_$(RMW)_cpp.so
RUN := $(if $(filter fastrtps,$(RMW)),,LD_PRELOAD=$(abspath $(RMW_LIBRARY)) )$(BIN)
PYTEST := $(RUN)/python -m pytest -n $(JOBS) --maxprocesses 8 --dist loadgroup --no-loadscope-reorder
BUILD_INPUTS := pyproject.toml setup.py $(CONSTRAINTS) CMakeLists.txt $(wildcard msg/*.msg)
# The checkout holds one distribution's messages at a time. Building them empties their folder.
MESSAGES := prs_node/msg/.for-$(ROS)

ifeq ($(filter jazzy kilted,$(ROS)),)
$(error ROS must be jazzy or kilted, which have wheels. For others, see docs/installation.md)
endif

# The ROS wheels must not meet a sourced ROS installation, and DDS stays on this host.
unexport PYTHONPATH AMENT_PREFIX_PATH CMAKE_PREFIX_PATH LD_LIBRARY_PATH
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE ROS_DISTRO
export ROS_AUTOMATIC_DISCOVERY_RANGE := LOCALHOST
export RMW_IMPLEMENTATION := rmw_$(RMW)_cpp
export PRS_ROS := $(ROS)

.PHONY: demo test check lint install kernels bench example constraints clean

demo: install
	$(RUN)/prs demo $(ARGS)

test: lint kernels
	$(PYTEST) $(ARGS)

check: lint kernels
	$(PYTEST) -m 'not dds and not slow' $(ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

# Otherwise each of the tests' processes would compile a changed kernel for itself.
kernels: install
	RMW_IMPLEMENTATION= $(BIN)/prs warm-up

install: $(VENV)/.installed
	@test -e $(RMW_LIBRARY) || { echo "There is no $(RMW_LIBRARY), and only Fast DDS has a \
	wheel. See docs/installation.md." >&2; exit 2; }

bench: install $(VENV)-peer/.installed
	$(RUN)/python -m benchmarks $(ARGS)

example: install
	$(RUN)/python -m examples.crossing $(ARGS)

# Needs uv. The pins that still fit are kept, unless ARGS=--upgrade. Metadata from an earlier
# build may be another distribution's, so none is used.
constraints:
	rm -rf prs_node.egg-info
	uv pip compile pyproject.toml --refresh-package prs_node --all-extras --universal \
		--python-version 3.10 --no-annotate --quiet \
		--custom-compile-command 'make constraints ROS=$(ROS)' -o $(CONSTRAINTS) $(ARGS)

clean:
	rm -rf $(VENV) $(VENV)-peer build prs_node/msg prs_node/*.so prs_node.egg-info

$(MESSAGES):

$(VENV)/.installed: $(BUILD_INPUTS) $(MESSAGES)
	@$(PYTHON) -c 'import sys; sys.exit(None if (3, 10) <= sys.version_info < (3, 14) else \
		"The ROS 2 wheels need Python 3.10 to 3.13. Name one: make PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	@echo "Installing, building the messages and compiling the kernels. This takes a few minutes."
	RMW_IMPLEMENTATION= $(PIP) --editable '.[gurobi,scip,bench,test]'
	$(BIN)/python -m compileall -q prs_node
	RMW_IMPLEMENTATION= $(BIN)/prs warm-up
	touch $(MESSAGES) $@

# conformal-region-designer needs numpy below 2, so it gets an environment of its own.
$(VENV)-peer/.installed: benchmarks/peer-requirements.txt
	test -x $(VENV)-peer/bin/pip || $(PYTHON) -m venv $(VENV)-peer
	$(VENV)-peer/bin/python -m pip install --quiet --disable-pip-version-check -r $<
	touch $@
