# `make test-versions` runs on other versions than `make test` does.
.PHONY: test-versions test-mysql test-dotnet test-pythons

PYTHONS := 3.10 3.14

test-versions: test-mysql test-dotnet test-pythons

test-mysql: $(CONDA)/mysql-server-8.4.ok
	TILLHOOK_MYSQLD=$(basename $<)/bin/mysqld $(MAKE) test-python test-node test-php test-kotlin

test-dotnet: $(DOTNET) build/csharp.ok $(TOOLS)
	$(PYTEST) tests/dotnet/test_sdk.py

test-pythons: $(PYTHONS:%=test-python-%)

$(PYTHONS:%=test-python-%): test-python-%: $(CONDA)/python-%.ok build/python.ok databases
	$(basename $<)/bin/python -m pip install -q --root-user-action ignore -r tests/requirements.txt
	$(basename $<)/bin/python -m pip install -q --root-user-action ignore --force-reinstall build/wheel/*.whl
	$(basename $<)/bin/python -m pytest bindings-python/tests
