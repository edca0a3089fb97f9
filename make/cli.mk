.PHONY: test-cli
builds: build/cli.ok
suites: test-cli

build/cli.ok: $(CORE) $(shell find cli -type f) | rust
	cargo install -q --locked --force --path cli --root build/cli --target-dir target
	@touch $@

# `tillhook check` runs against the example of every language.
test-cli: build/cli.ok build/node.ok build/c.ok build/php.ok build/csharp.ok build/kotlin.ok $(TOOLS) c-tools php-servers
	@scripts/need curl=curl
	$(PYTEST) tests/cli
