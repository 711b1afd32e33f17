TSX := node --import tsx
INSTALLED := node_modules/.package-lock.json
NODE_24 := .cache/node-24
UNDICI_8 := $(CURDIR)/$(NODE_24)/node_modules/undici/index.js
LIBCURL := .cache/libcurl

.PHONY: build run test test-node-24 interop soak bench bench-node-24 lint reference

build: $(INSTALLED)
	node esbuild.config.js

run: build
	node docs/examples/demo/main.js $(if $(URLS),"$(URLS)")

test: build
	.ci/npm-packages test
	$(TSX) tests/run.ts $(ONLY)

test-node-24: build $(NODE_24)/installed
	.ci/npm-packages test
	UNDICI="$(UNDICI_8)" PATH="$(CURDIR)/$(NODE_24)/node_modules/node/bin:$$PATH" $(TSX) tests/run.ts $(ONLY)

interop: build
	.ci/debian-packages tests/interop/packages.txt
	.ci/npm-packages test interop
	node -e "require('kerberos')" 2>/dev/null || (cd .ci/npm/interop && npm rebuild --ignore-scripts=false kerberos)
	$(TSX) tests/run.ts $(or $(ONLY),tests/interop)

soak: build
	.ci/npm-packages test
	$(TSX) tests/soak/main.ts
	$(TSX) --expose-gc tests/soak/real-sockets.ts
	$(TSX) --expose-gc tests/soak/real-sockets.ts 1000000 thread

bench: build $(LIBCURL)
	.ci/debian-packages bench/packages.txt
	.ci/npm-packages test bench
	$(TSX) bench/main.ts $(ONLY)

bench-node-24: build $(LIBCURL) $(NODE_24)/installed
	.ci/debian-packages bench/packages.txt
	.ci/npm-packages test bench
	UNDICI="$(UNDICI_8)" $(NODE_24)/node_modules/node/bin/$(TSX) bench/main.ts $(ONLY)

lint: $(INSTALLED)
	.ci/npm-packages test lint
	node_modules/eslint/bin/eslint.js --cache --cache-location .cache/eslint .
	node_modules/prettier/bin/prettier.cjs --cache --log-level warn --check .
	npx tsc

# Writes again what is made from the source: the reference pages and the snapshot of the public API.
reference: $(INSTALLED)
	.ci/npm-packages test
	$(TSX) tests/house/generate.ts

$(INSTALLED): package-lock.json
	npm ci --ignore-scripts --no-audit --no-fund

# Debian's libcurl is years old, and conda-forge's is the newest.
$(LIBCURL):
	micromamba create -q -y -p $(CURDIR)/$@ -c conda-forge libcurl || { rm -rf $@; echo "Using the system's libcurl."; }

$(NODE_24)/installed:
	mkdir -p $(NODE_24)
	echo '{}' > $(NODE_24)/package.json
	cd $(NODE_24) && npm install --no-audit --no-fund --loglevel error node@24 undici@8
	touch $@
