.PHONY: test-listener lint-listener listener-tools
tools: listener-tools
suites: test-listener
lint: lint-listener

# The variable makes sqlx link the system's SQLite, in place of compiling its own.
LISTENER_CARGO := $(LINTED) LIBSQLITE3_SYS_USE_PKG_CONFIG=1 CARGO_TARGET_DIR=$(CURDIR)/target/listener cargo
LISTENER := --locked --manifest-path listener/Cargo.toml
LISTENER_WHOLE := $(LISTENER) --workspace --all-features

listener-tools: rust
	@scripts/need /usr/include/sqlite3.h=libsqlite3-dev pkg-config=pkg-config

test-listener: listener-tools build/cli.ok $(TOOLS) databases
	$(LISTENER_CARGO) build $(LISTENER_WHOLE) --bins --tests
	$(WITH_DATABASES) sh -c 'DATABASE_URL=postgres://tillhook@127.0.0.1:$$TILLHOOK_POSTGRESQL_PORT/tillhook \
		$(LISTENER_CARGO) test $(LISTENER_WHOLE)'
	$(PYTEST) tests/rust

lint-listener: listener-tools build/cargo-deny.ok
	cargo fmt --manifest-path listener/Cargo.toml -p tillhook-listener -p shop --check
	$(LISTENER_CARGO) build $(LISTENER_WHOLE) --bins --tests
	$(LISTENER_CARGO) check $(LISTENER)
	build/cargo-deny/bin/cargo-deny $(LISTENER) --workspace check --config deny.toml -A license-exception-not-encountered -A license-not-encountered licenses sources
