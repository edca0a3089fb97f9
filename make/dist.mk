.PHONY: dist test-dist
suites: test-dist

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
PLATFORM := $(shell uname -s | tr A-Z a-z)-$(shell uname -m)
PACK := tar --owner 0 --group 0 -czf

dist: $(foreach part,python node c php csharp kotlin cli,build/$(part).ok)
	rm -rf dist && mkdir dist
	cp build/wheel/*.whl build/npm/*.tgz build/composer/*.zip build/csharp/*.nupkg build/csharp/*.tgz build/maven/*.jar build/maven/*.pom dist
	$(BIN)/maturin sdist --out dist
	$(PACK) dist/tillhook-c-$(VERSION)-$(PLATFORM).tar.gz LICENSE-* -C build/c include lib
	$(PACK) dist/tillhook-cli-$(VERSION)-$(PLATFORM).tar.gz LICENSE-* -C build/cli/bin tillhook

test-dist: dist $(TOOLS) c-tools php-servers
	$(PYTEST) tests/dist
