.PHONY: mono odbc test-csharp test-aspnetcore
DOTNET := $(CONDA)/dotnet-sdk-8.ok
ASPNETCORE := $(CONDA)/dotnet-aspnetcore-8.ok

tools: mono odbc $(DOTNET) $(ASPNETCORE)
builds: build/csharp.ok
suites: test-csharp test-aspnetcore

# With every warning an error and XML docs required, the compiler is the linter.
MCS := mcs -langversion:7 -warn:4 -warnaserror -optimize -r:System.Data.dll
CSHARP := $(shell find bindings-csharp/Runtime -name '*.cs')

mono:
	@scripts/need mcs=mono-devel nunit-console=nunit-console /usr/lib/pkgconfig/nunit.pc=libnunit-cil-dev pkg-config=pkg-config

# Debian has no ADO.NET driver for PostgreSQL or MySQL but Mono's ODBC.
odbc:
	@scripts/need '/usr/lib/*/libodbc.so.2=libodbc2' '/usr/lib/*/odbc/psqlodbcw.so=odbc-postgresql' '/usr/lib/*/odbc/libmaodbc.so=odbc-mariadb'

build/csharp.ok: build/uniffi.ok $(CSHARP) $(wildcard bindings-csharp/*.* bindings-csharp/Runtime/*.asmdef bindings-csharp/AspNetCore/* bindings-csharp/Samples~/*/*) | mono
	rm -rf build/csharp && mkdir -p build/csharp
	$(MCS) -target:library -doc:build/csharp/Tillhook.xml -out:build/csharp/Tillhook.dll $(CSHARP)
	$(PYTHON) bindings-csharp/pack.py build/csharp/Tillhook.dll build/csharp linux-x64=$(UNIFFI_LIBRARY)
	@touch $@

# The tests are compiled together with the source, to reach the panic that is there for them.
test-csharp: build/csharp.ok $(TOOLS) databases odbc
	$(MCS) -target:library -pkg:nunit -r:Mono.Data.Sqlite.dll,System.Transactions.dll,System.Web.Extensions.dll -out:build/csharp/Tests.dll $(CSHARP) bindings-csharp/Tests/*.cs
	cp $(UNIFFI_LIBRARY) build/csharp/
	cd build/csharp && TILLHOOK_ROOT=$(CURDIR) $(WITH_DATABASES) nunit-console -nologo -nodots -noshadow Tests.dll
	$(PYTEST) tests/csharp

test-aspnetcore: $(DOTNET) $(ASPNETCORE) build/csharp.ok build/cli.ok $(TOOLS) | mono
	@scripts/need '/usr/lib/*/libsqlite3.so.0=libsqlite3-0'
	$(PYTEST) tests/dotnet/test_aspnetcore.py
