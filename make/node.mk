.PHONY: test-node lint-node
builds: build/node.ok build/prisma.ok
suites: test-node
lint: lint-node

NODE_TESTS := bindings-node/tests

build/node-tools.ok: package-lock.json $(NODE_TESTS)/package-lock.json | rust
	@node -e 'process.exit(parseInt(process.versions.node) < 20 ? 1 : 0)' || { echo "Please install Node 20 or later" >&2; exit 1; }
	@scripts/need g++=build-essential
	npm ci --ignore-scripts --loglevel error
	cd $(NODE_TESTS) && npm ci --ignore-scripts --loglevel error
	@# Optimising SQLite would take minutes.
	cd $(NODE_TESTS) && CFLAGS=-O0 CXXFLAGS=-O0 JOBS=max npm rebuild better-sqlite3
	@mkdir -p build && touch $@

# The tests run on the packed tarball.
build/node.ok: build/node-tools.ok package.json $(CORE) $(wildcard bindings-node/ts/*.ts bindings-node/ts/libraries/* bindings-node/src/* bindings-node/*.*)
	rm -rf build/npm bindings-node/lib $(NODE_TESTS)/node_modules/tillhook
	mkdir -p build/npm $(NODE_TESTS)/node_modules/tillhook
	npm pack --loglevel error --pack-destination build/npm
	tar -xzf build/npm/*.tgz -C $(NODE_TESTS)/node_modules/tillhook --strip-components 1
	@# `prepare` serves an install from git. In a tarball, npm would only ask whether to trust it.
	cd $(NODE_TESTS)/node_modules/tillhook && npm pkg delete scripts devDependencies \
		&& npm pack --loglevel error --pack-destination $(CURDIR)/build/npm
	@touch $@

build/prisma.ok: build/node-tools.ok $(NODE_TESTS)/prisma.mjs
	node $(NODE_TESTS)/prisma.mjs
	@touch $@

test-node: build/node.ok build/prisma.ok $(TOOLS) $(MONGODB) databases
	cd $(NODE_TESTS) && $(WITH_DATABASES) --mongodb node --test --test-concurrency=1 --test-reporter=spec *.test.mjs
	$(PYTEST) tests/node

lint-node: build/node.ok build/prisma.ok
	$(NODE_TESTS)/node_modules/.bin/biome ci --error-on-warnings
	node_modules/.bin/tsc -p bindings-node --noEmit
	node_modules/.bin/tsc -p $(NODE_TESTS)
