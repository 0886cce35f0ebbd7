PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
BUILD_INPUTS := pyproject.toml setup.py constraints.txt CMakeLists.txt $(wildcard msg/*.msg)

# The ROS wheels must not meet a sourced ROS installation, and DDS stays on this host.
unexport PYTHONPATH AMENT_PREFIX_PATH CMAKE_PREFIX_PATH LD_LIBRARY_PATH
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE RMW_IMPLEMENTATION
export ROS_AUTOMATIC_DISCOVERY_RANGE := LOCALHOST

.PHONY: demo test lint install bench example clean

demo: $(VENV)/.installed
	$(BIN)/prs demo

test: lint
	$(BIN)/python -m pytest $(ARGS)

lint: $(VENV)/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

install: $(VENV)/.installed

bench: $(VENV)/.installed $(VENV)-peer/.installed
	$(BIN)/python -m benchmarks $(ARGS)

example: $(VENV)/.installed
	$(BIN)/python -m examples.crossing $(ARGS)

clean:
	rm -rf $(VENV) $(VENV)-peer build prs_node/msg prs_node/*.so prs_node.egg-info

$(VENV)/.installed: $(BUILD_INPUTS)
	@$(PYTHON) -c 'import sys; sys.exit(None if (3, 10) <= sys.version_info < (3, 14) else \
		"The ROS 2 wheels need Python 3.10 to 3.13. Name one: make PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	@echo "Installing, building the messages and compiling the kernels. This takes a few minutes."
	$(PIP) --editable '.[gurobi,scip,bench,test]'
	$(BIN)/python -m compileall -q prs_node
	$(BIN)/prs warm-up
	touch $@

# conformal-region-designer needs numpy below 2, so it gets an environment of its own.
$(VENV)-peer/.installed: benchmarks/peer-requirements.txt
	test -x $(VENV)-peer/bin/pip || $(PYTHON) -m venv $(VENV)-peer
	$(VENV)-peer/bin/python -m pip install --quiet --disable-pip-version-check -r $<
	touch $@
