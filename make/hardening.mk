.PHONY: lint-dependencies lint-fuzz fuzz fuzz-corpus
tools: build/cargo-deny.ok
lint: lint-dependencies lint-fuzz

FUZZ_SECONDS ?= 600
FUZZ_TARGETS := $(basename $(notdir $(wildcard fuzz/fuzz_targets/*.rs)))
# Without libFuzzer, whose C++ is slow to build, and in the main target folder, to share its work.
FUZZ_PLAIN := --locked --manifest-path fuzz/Cargo.toml --no-default-features \
	--target-dir $(or $(CARGO_TARGET_DIR),target)

# conda-forge's build saves several minutes of compiling.
build/cargo-deny.ok: | rust
	micromamba create -qy -p $(CURDIR)/build/cargo-deny -c conda-forge cargo-deny=0.19 2>/dev/null \
		|| cargo install -q --locked --debug --root build/cargo-deny 'cargo-deny@^0.19'
	@touch $@

lint-dependencies: build/cargo-deny.ok rust
	build/cargo-deny/bin/cargo-deny --locked --workspace check licenses sources

lint-fuzz: rust build/venv.ok
	cargo fmt --manifest-path fuzz/Cargo.toml --check
	cargo clippy $(FUZZ_PLAIN) --all-targets -- -D warnings

fuzz-corpus: rust build/venv.ok
	cargo run $(FUZZ_PLAIN) --example seed

# `make -j2 fuzz` runs two targets at a time, and `make fuzz-json` just that one.
fuzz: $(FUZZ_TARGETS:%=fuzz-%)

# The sanitizer and libFuzzer need the system's own linker and C++ library. Only the C ABI has
# `unsafe` code for a sanitizer to watch.
fuzz-%: fuzz-corpus
	@cargo +nightly fuzz --version >/dev/null || { echo "Please run: rustup toolchain install nightly && cargo install cargo-fuzz" >&2; exit 1; }
	@scripts/need c++=g++
	env -u CARGO_TARGET_X86_64_UNKNOWN_LINUX_GNU_LINKER -u CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER \
		cargo +nightly fuzz run -s $(if $(filter c_abi,$*),address,none) $* -- -max_total_time=$(FUZZ_SECONDS) -max_len=4096 -timeout=60
