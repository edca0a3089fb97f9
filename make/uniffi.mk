.PHONY: generate-uniffi lint-uniffi
lint: lint-uniffi
generate: generate-uniffi

UNIFFI_LIBRARY := target/release/libtillhook_uniffi.so
GENERATOR := cargo run -q --locked -p tillhook-generator -- $(UNIFFI_LIBRARY)
GENERATED := bindings-csharp/Runtime/Native/Generated.cs bindings-kotlin/src/generated

build/uniffi.ok: $(CORE) $(wildcard ffi-uniffi/src/* ffi-uniffi/*.toml) | rust
	cargo build --locked --release -p tillhook-uniffi
	@mkdir -p build && touch $@

generate-uniffi: build/uniffi.ok
	$(GENERATOR) .

lint-uniffi: build/uniffi.ok
	rm -rf build/generated
	$(LINTED) $(GENERATOR) build/generated
	@for each in $(GENERATED); do diff -rq $$each build/generated/$$each || { echo 'Run `make generate`.' >&2; exit 1; }; done
	$(LINTED) cargo test -q --locked -p tillhook-generator
