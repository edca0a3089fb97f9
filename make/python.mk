.PHONY: test-python python-package python-programs lint-python
builds: $(TOOLS)
suites: test-python
lint: lint-python

build/venv.ok:
	@scripts/need $(PYTHON)=python3
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || scripts/need ensurepip=python3-venv
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q --disable-pip-version-check 'maturin>=1.9,<2' 'cargo-zigbuild==0.24.*' 'ziglang==0.17.*'
	@touch $@

build/python-tools.ok: build/venv.ok tests/requirements.txt
	@# mysqlclient has no wheel for Linux.
	@scripts/need pkg-config=pkg-config mariadb_config=libmariadb-dev \
		"$$($(BIN)/python -c 'import sysconfig; print(sysconfig.get_path("include"))')/Python.h=python3-dev"
	$(BIN)/pip install -q --disable-pip-version-check -r tests/requirements.txt
	@touch $@

build/python.ok: pyproject.toml $(CORE) $(shell find bindings-python -type f -not -path '*/tests/*' -not -name '*.pyc') | rust
	rm -rf build/wheel
	$(BIN)/maturin build -q --locked --release --interpreter $(BIN)/python --out build/wheel
	$(BIN)/pip install -q --disable-pip-version-check --force-reinstall --no-index build/wheel/*.whl
	@touch $@

test-python: python-programs python-package

python-package: $(TOOLS) databases $(MONGODB)
	$(PYTEST) bindings-python/tests

python-programs: $(TOOLS) databases $(MONGODB)
	$(BIN)/python tests/cases/generate --check
	$(PYTEST) tests/python

lint-python: $(TOOLS)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy bindings-python/python examples/python bindings-csharp/pack.py tests/cases/generate
	MYPYPATH=tests $(BIN)/mypy --follow-imports silent --untyped-calls-exclude support benches
	$(BIN)/python -m mypy.stubtest tillhook._native
