# `make demo` shows tillhook at work and `make test` runs every test. Each installs what it needs.

PYTHON ?= python3
VENV := build/venv
BIN := $(VENV)/bin
PYTEST := $(BIN)/pytest
WITH_DATABASES := PYTHONPATH=$(CURDIR)/tests $(abspath $(BIN))/python -m support.databases
CONDA := $(CURDIR)/build/conda
MONGODB := $(CONDA)/mongodb-8.0.ok
TOOLS := build/python.ok build/python-tools.ok
CORE := build/venv.ok Cargo.toml Cargo.lock $(shell find core/src core/test-keys core/Cargo.toml -type f)

ifeq ($(shell uname -s),Linux)
export CARGO_TARGET_X86_64_UNKNOWN_LINUX_GNU_LINKER := $(CURDIR)/scripts/portable-gcc
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER := $(CURDIR)/scripts/portable-gcc
endif

# Folders of further cases, parted by colons. The runners start in different places.
ifdef TILLHOOK_CASES
override TILLHOOK_CASES := $(shell echo $(abspath $(subst :, ,$(TILLHOOK_CASES))) | tr " " :)
export TILLHOOK_CASES
endif

.PHONY: demo test tools builds suites lint generate soak databases clean
.DELETE_ON_ERROR:

demo:
	@echo "Building tillhook, which takes a few minutes the first time (log: build/demo.log)"
	@mkdir -p build && $(MAKE) build/python.ok >build/demo.log 2>&1 || { tail -n 30 build/demo.log >&2; exit 1; }
	@$(BIN)/python examples/python/demo.py $(if $(VERBOSE),--verbose)

# Each file in make/ adds its language to tools, builds, lint, suites and generate.
# Installers run one by one. Most builds wait for one of cargo's locks, so many may be started.
# The suites have time limits, so only a few run at once.
SUITES_AT_ONCE ?= 3
SIDE_BY_SIDE := --no-print-directory $(if $(filter output-sync,$(.FEATURES)),--output-sync=target)

test: export CARGO_INCREMENTAL ?= 0
test:
	@$(MAKE) --no-print-directory --jobs 1 tools
	@$(MAKE) $(SIDE_BY_SIDE) --jobs 12 builds lint
	@$(MAKE) $(SIDE_BY_SIDE) --jobs $(SUITES_AT_ONCE) suites

tools: databases $(MONGODB)

# The longest come first, so that none is left running alone.
suites: test-python test-node test-php test-kotlin

# Cargo would look in them for a job server that it cannot reach.
ifneq ($(MAKELEVEL),0)
unexport MAKEFLAGS MFLAGS
endif

soak: $(TOOLS) databases
	PYTHONPATH=tests $(BIN)/python -m proof --payments 10000 --kills 200

databases:
	@scripts/need '/usr/lib/postgresql/*/bin/initdb=postgresql' /usr/sbin/mariadbd=mariadb-server /usr/sbin/pgbouncer=pgbouncer

# What Debian lacks comes from conda-forge.
# The folder's name is the package, a dash and the version.
$(CONDA)/%.ok:
	@command -v micromamba >/dev/null || { echo "Please install micromamba: https://mamba.readthedocs.io" >&2; exit 1; }
	micromamba create -qy -p $(CONDA)/$* -c conda-forge $(shell echo $* | sed 's/-\([0-9]\)/=\1/')
	@touch $@

clean:
	git clean -fdX

include $(foreach part,rust listener python node c php uniffi csharp kotlin cli https released hardening dist cross versions bench,make/$(part).mk)
