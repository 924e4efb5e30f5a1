PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt
TYPESCRIPT := tests/typescript/node_modules/.package-lock.json

.PHONY: run test test-all test-browser test-postgres test-faults test-container lint format openapi replies docs docs-site bench constraints

run: $(VENV)/.runtime  ## Serve on http://127.0.0.1:8000; pass flags as ARGS="--port 9000"
	$(BIN)/shockwise serve $(ARGS)

PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --ignore tests/browser \
	--ignore tests/deployment

test: $(VENV)/.dev  ## Run the quick tests, which touch every part
	$(PYTEST) -m 'not slow' $(ARGS)

test-all: $(VENV)/.dev $(VENV)/.generator $(TYPESCRIPT)  ## Run the slow tests too
	$(PYTEST) $(ARGS)

test-browser: $(VENV)/.dev  ## Test the workbench in headless Chromium; needs it on PATH
	$(BIN)/pytest tests/browser $(ARGS)

test-postgres: $(VENV)/.dev  ## Run the job tests on a throw-away PostgreSQL; needs it installed
	$(BIN)/pytest --numprocesses 2 --database postgres tests/service/jobs $(ARGS)

test-faults: $(VENV)/.dev  ## Run 200 jobs under faults; ARGS="--database postgres --seed 2"
	$(BIN)/python -m tests.service.jobs.fault_run $(ARGS)

test-container: $(VENV)/.dev  ## Build the image and run tests/integration against it
	.ci/test-container $(BIN)/pytest --confcutdir tests/integration tests/integration $(ARGS)

lint: $(VENV)/.dev  ## Check style, types and import layers
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(VENV)/.dev  ## Sort imports and format the code
	$(BIN)/ruff check --fix-only
	$(BIN)/ruff format

openapi: $(VENV)/.runtime  ## Regenerate the specification
	$(BIN)/shockwise openapi > openapi/openapi.json.new
	mv openapi/openapi.json.new openapi/openapi.json

replies: $(VENV)/.dev  ## Record again the replies that /docs shows, and regenerate the specification
	$(BIN)/python -m tests.contract.replies
	$(MAKE) openapi

docs: $(VENV)/.dev  ## Regenerate the manual's tables of warnings and of published figures
	$(BIN)/python -m tests.contract.warnings_page
	$(BIN)/python -m tests.published.validation_page

docs-site: $(VENV)/.dev  ## Build the manual in build/site; a broken link fails it
	$(BIN)/mkdocs build --strict $(ARGS)

bench: $(VENV)/.benchmark  ## Print the benchmarks; ARGS=--write also updates docs/performance.md
	$(BIN)/python -m benchmarks $(ARGS)

constraints:  ## Pin the newest versions that pyproject.toml allows
	$(PYTHON) -m venv --clear .venv-pins
	.venv-pins/bin/python -m pip install --quiet --editable '.[dev]'
	{ echo '# The tested versions. Regenerate with `make constraints`.'; \
	  .venv-pins/bin/python -m pip freeze --exclude-editable; } > constraints.txt
	rm -r .venv-pins

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Shockwise needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runtime: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[dev]'
	touch $@ $(VENV)/.runtime

# The client generator has an environment of its own, because it pins an older httpx.
$(VENV)/.generator: | $(BIN)/python
	$(PYTHON) -m venv $(VENV)/generator
	$(VENV)/generator/bin/python -m pip install --quiet openapi-python-client==0.29.1
	touch $@

$(TYPESCRIPT): tests/typescript/package-lock.json
	cd tests/typescript && npm ci --ignore-scripts --no-audit --no-fund
	touch $@

$(VENV)/.benchmark: $(VENV)/.dev
	$(INSTALL) --editable '.[benchmark]'
	touch $@
