.PHONY: rust test-rust lint-rust generate-words
tools: rust
builds: test-rust
lint: lint-rust
generate: generate-words

# Lints what it builds. For a program that is built anyway, `cargo clippy` would go through its
# dependencies a second time.
LINTED := RUSTC_WORKSPACE_WRAPPER=clippy-driver CLIPPY_ARGS=-Dwarnings

rust:
	@command -v cargo >/dev/null || { echo "Please install Rust 1.94 or later: https://rustup.rs" >&2; exit 1; }
	@scripts/need cc=build-essential git=git

generate-words: rust
	cargo run -q --locked -p tillhook-codegen

test-rust: rust
	@scripts/need /usr/include/sqlite3.h=libsqlite3-dev
	cargo test --locked -p tillhook --features stores

lint-rust: rust build/venv.ok
	@scripts/need /usr/include/sqlite3.h=libsqlite3-dev pkg-config=pkg-config
	cargo fmt --all --check
	@# cargo fmt does not find the modules that the list of providers declares.
	rustfmt --check --edition 2024 core/src/providers/*/mod.rs core/src/testing/templates/*.rs
	cargo run -q --locked -p tillhook-codegen -- --check
	LIBSQLITE3_SYS_USE_PKG_CONFIG=1 PYO3_PYTHON=$(abspath $(BIN)/python) \
		cargo clippy --locked --workspace --exclude tillhook-generator --exclude tillhook-headers \
		--all-targets -- -D warnings
	cargo clippy --locked -p tillhook -- -D warnings
	RUSTDOCFLAGS="-D warnings" cargo doc --locked --no-deps -p tillhook --features stores
