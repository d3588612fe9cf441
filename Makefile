# `make sim` flies the first map and `make test` checks everything. Each installs what it needs
# into a virtual environment, which uses the sourced ROS if there is one, else the rclpy wheels.
PYTHON ?= python3
SCENARIO ?= map1
ARGS ?=

ifdef ROS_DISTRO
VENV ?= .venv-$(ROS_DISTRO)
VENV_OPTIONS := --system-site-packages
OLDEST_EXTRAS := test,bench,gym
else
VENV ?= .venv
ROS_WHEELS := $(VENV)/.ros
OLDEST_EXTRAS := test,bench,gym,ros
endif
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --editable
HAS_RCLPY := $(BIN)/python -c "import rclpy.node" 2>/dev/null
# A file's tests stay in one worker, since some share a running node.
PYTEST := pytest --numprocesses 2 --dist loadfile
PYTHON_OLDEST ?= python3.10
OLDEST ?= .venv-oldest
# pip compiles these as it installs, so a change to one installs the package again.
KERNELS := $(shell find uav_dq_nav -name '*.[ch]')

.PHONY: sim test lint install test-oldest

sim: install
	@if $(HAS_RCLPY); then command=sim; else command=train; \
	  echo "No rclpy here, so the same flights run in one process: uav-dq-nav train"; fi; \
	exec $(BIN)/python -m uav_dq_nav $$command $(SCENARIO) $(ARGS)

test: lint install
	@$(HAS_RCLPY) || echo "No rclpy here, so the tests of the ROS nodes are skipped."
	$(BIN)/python -m $(PYTEST) $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

install: $(VENV)/.core $(ROS_WHEELS)

$(BIN)/pip:
	@$(PYTHON) -m venv $(VENV_OPTIONS) $(VENV)

$(VENV)/.core: setup.py $(KERNELS) | $(BIN)/pip
	@echo "Installing into $(VENV)"
	@$(INSTALL) .
	@touch $@

# A failure leaves no stamp, so one that was only the network's is mended by the next run.
$(VENV)/.ros: setup.py | $(VENV)/.core
	@if $(INSTALL) ".[ros]" 2>$(VENV)/ros.log; then touch $@; else \
	  echo "ROS is not sourced, and its wheels (Linux x86-64, Python 3.10 to 3.13) did not install:" \
	    "see $(VENV)/ros.log"; fi

$(VENV)/.dev: setup.py | $(VENV)/.core $(ROS_WHEELS)
	@$(INSTALL) ".[dev,test,bench,gym,rotorpy]"
	@touch $@

# The tests on the library versions that ROS 2 Humble users have. Their pytest has no `pythonpath`.
test-oldest: $(OLDEST)/.oldest
	PYTHONPATH="$(CURDIR)/test/support$${PYTHONPATH:+:$$PYTHONPATH}" $(OLDEST)/bin/python -m $(PYTEST) $(ARGS)

$(OLDEST)/.oldest: export PIP_CONSTRAINT := $(CURDIR)/test/ubuntu-22.04.txt
$(OLDEST)/.oldest: setup.py $(KERNELS) test/ubuntu-22.04.txt
	$(PYTHON_OLDEST) -m venv $(OLDEST)
	$(OLDEST)/bin/python -m pip install --quiet --editable ".[$(OLDEST_EXTRAS)]"
	@touch $@
