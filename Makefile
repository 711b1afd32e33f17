TSX := node --import tsx
INSTALLED := node_modules/.package-lock.json

.PHONY: run test interop bench lint build

build: $(INSTALLED)
	node .ci/build.js

test: build
	$(TSX) tests/run.ts $(ONLY)

interop: build
	.ci/debian-packages tests/interop/packages.txt
	node -e "require('kerberos')" 2>/dev/null || npm rebuild kerberos
	$(TSX) tests/run.ts $(or $(ONLY),tests/interop)

lint: $(INSTALLED)
	npx eslint --cache --cache-location .cache/eslint .
	npx prettier --cache --log-level warn --check .
	npx tsc

# No install script runs: only `make interop` needs a native build.
$(INSTALLED): package-lock.json
	npm ci --ignore-scripts --no-audit --no-fund
