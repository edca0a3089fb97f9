# The other systems, built on Linux x86-64 with Zig as C compiler and linker. Not part of `make test`.
.PHONY: dist-all test-cross lint-cross cross-targets
lint: lint-cross

# After the dot comes the oldest glibc.
CROSS_TARGETS := aarch64-unknown-linux-gnu.2.17 x86_64-unknown-linux-musl x86_64-pc-windows-gnu \
	x86_64-apple-darwin aarch64-apple-darwin
CROSS_TRIPLES := $(CROSS_TARGETS:.2.17=)
CROSS := $(CURDIR)/build/cross

# Rust makes a shared library for musl only if musl is not linked in.
ZIGBUILD := env -u CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER \
	CARGO_TARGET_X86_64_UNKNOWN_LINUX_MUSL_RUSTFLAGS=-Ctarget-feature=-crt-static \
	MACOSX_DEPLOYMENT_TARGET=13.0 LIBNODE_PATH=$(CROSS)/libnode \
	PYO3_NO_PYTHON=1 PYO3_BUILD_EXTENSION_MODULE=1 CARGO_ZIGBUILD_PYTHON_PATH=$(abspath $(BIN))/python \
	$(BIN)/cargo-zigbuild
CROSS_OPTIONS := --locked --release --target-dir target/cross
FRAMEWORKS := $(foreach name,CoreFoundation SystemConfiguration,$(CROSS)/frameworks/$(name).framework/$(name).tbd)

cross-targets: rust
	@[ $(PLATFORM) = linux-x86_64 ] || { echo "The other systems are built on Linux x86-64" >&2; exit 1; }
	@for each in $(CROSS_TRIPLES); do \
		[ -d "$$(rustc --print target-libdir --target $$each)" ] || rustup target add $$each || exit 1; done

# For MinGW napi insists on a library to link, though the addon finds Node's functions as it loads.
$(CROSS)/libnode/libnode.dll:
	mkdir -p $(@D) && touch $@ && ar crs $(@D)/libnode.a

# sqlx's `whoami` links two of Apple's frameworks for a function that nothing calls. Empty stubs
# stand in for the SDK, so a real call would fail the build.
$(FRAMEWORKS): name = $(basename $(@F))
$(FRAMEWORKS):
	mkdir -p $(@D)
	printf '%s\n' '--- !tapi-tbd' 'tbd-version: 4' 'targets: [ x86_64-macos, arm64-macos ]' \
		"install-name: '/System/Library/Frameworks/$(name).framework/Versions/A/$(name)'" '...' > $@

build/cross-libraries.ok: $(CORE) make/cross.mk $(shell find $(addsuffix /src,ffi-c ffi-uniffi bindings-node bindings-python) -type f) \
		$(wildcard */build.rs */Cargo.toml) | cross-targets $(CROSS)/libnode/libnode.dll
	$(ZIGBUILD) zigbuild $(CROSS_OPTIONS) $(CROSS_TARGETS:%=--target %) \
		-p tillhook-c -p tillhook-uniffi -p tillhook-node -p tillhook-python
	@touch $@

# Apart, or cargo would turn the command's features on in the libraries too.
build/cross-cli.ok: $(CORE) make/cross.mk $(shell find cli -type f) | cross-targets $(FRAMEWORKS)
	for each in $(CROSS_TARGETS); do \
		$(ZIGBUILD) rustc $(CROSS_OPTIONS) --target $$each --config cli/.cargo/config.toml \
			-p tillhook-cli --bin tillhook -- -L framework=$(CROSS)/frameworks || exit 1; done
	@touch $@

dist-all: dist build/cross-libraries.ok build/cross-cli.ok
	$(BIN)/python scripts/pack_all.py dist $(CROSS_TRIPLES:%=target/cross/%)

$(CROSS)/debian-arm64.ok:
	rm -rf $(basename $@)
	scripts/debian-unpack $(basename $@) arm64 python3 nodejs php-cli default-jre-headless \
		mono-runtime libmono-system-data4.0-cil
	@touch $@

$(CROSS)/conda-win-64.ok: | $(DOTNET)
	micromamba create -qy --platform win-64 -p $(basename $@) -c conda-forge python=3.14 nodejs=20 openjdk=17 dotnet-runtime=8
	@touch $@

# The C cases need cJSON, which Debian does not build for musl.
$(CROSS)/source.ok:
	@scripts/need dpkg-source=dpkg-dev
	rm -rf $(basename $@)
	scripts/debian-unpack $(basename $@) source cjson
	@touch $@

# Pure Python, so any system's interpreter can use it.
$(CROSS)/pytest.ok: build/venv.ok
	$(BIN)/pip install -q --disable-pip-version-check --upgrade --target $(basename $@) pytest colorama
	@touch $@

test-cross: dist-all $(TOOLS) $(DOTNET) $(addprefix $(CROSS)/,debian-arm64.ok conda-win-64.ok source.ok pytest.ok)
	@scripts/need qemu-aarch64=qemu-user wine=wine /usr/lib/wine/wine64=wine64 /lib/ld-musl-x86_64.so.1=musl llvm-readobj=llvm
	$(PYTEST) tests/cross

lint-cross: $(TOOLS)
	$(BIN)/mypy --cache-dir build/mypy-cross scripts/pack_all.py
