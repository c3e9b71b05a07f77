PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
OLDEST := .venv-oldest

.PHONY: install train test test-fast test-oldest lint

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[dev]'
	touch $@

# For example: make train ARGS="--scenario paper-guarded"
train: install
	$(BIN)/orrl train $(ARGS)

# The tests start many processes, and each would otherwise compile orrl's source again.
test: install
	$(BIN)/python -m compileall -q orrl
	$(BIN)/pytest -q -n 2 --dist worksteal $(ARGS)

# Without the tests that start Ray, a browser or a process, or that take seconds each.
test-fast: install
	$(BIN)/pytest -q -n 2 --dist worksteal -m "not slow" $(ARGS)

# The tests again, on the oldest version of each dependency that pyproject.toml allows.
test-oldest: install
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(OLDEST)
	$(BIN)/uv pip compile --quiet --python $(OLDEST) --resolution lowest-direct pyproject.toml \
		--output-file $(OLDEST)/versions.txt
	$(BIN)/uv pip install --quiet --python $(OLDEST) --constraint $(OLDEST)/versions.txt -e '.[dev]'
	ORRL_CACHE=$(CURDIR)/$(OLDEST)/cache $(OLDEST)/bin/pytest -q -n 2 --dist worksteal $(ARGS)

node_modules/.package-lock.json: package.json package-lock.json
	npm ci --no-audit --no-fund

lint: install node_modules/.package-lock.json
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/hadolint docker/Dockerfile
	.ci/lint-js
