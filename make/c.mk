.PHONY: c-tools install-c generate-c test-c lint-c
tools: c-tools
builds: build/c.ok
suites: test-c
lint: lint-c
generate: generate-c

PREFIX ?= /usr/local

build/c.ok: $(CORE) $(shell find ffi-c/src -type f) $(wildcard ffi-c/include/* ffi-c/*.*) ffi-c/install | rust
	cargo build --locked --release -p tillhook-c
	ffi-c/install target/release build/c
	@touch $@

install-c: build/c.ok
	ffi-c/install target/release $(PREFIX)

generate-c: rust
	cargo run -q --locked -p tillhook-headers

c-tools:
	@scripts/need g++=build-essential valgrind=valgrind pkg-config=pkg-config /usr/include/cjson/cJSON.h=libcjson-dev /usr/include/sqlite3.h=libsqlite3-dev /usr/include/microhttpd.h=libmicrohttpd-dev

test-c: build/c.ok $(TOOLS) c-tools
	$(PYTEST) tests/c

lint-c: rust
	$(LINTED) cargo run -q --locked -p tillhook-headers -- --check
	@scripts/need cppcheck=cppcheck
	cppcheck --quiet --error-exitcode=1 --enable=warning,portability --inline-suppr -Iffi-c/include ffi-c/tests examples/c
