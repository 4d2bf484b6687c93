# Needs only make and Python 3.11 or later. Each target sets up what it needs in .venv.
PYTHON ?= $(shell for p in python3 python3.13 python3.12 python3.11; do \
	$$p -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$p && break; done)
VENV ?= .venv
BIN = $(VENV)/bin
INSTALL = $(BIN)/python -m pip install --quiet --disable-pip-version-check
COMPILE = $(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate pyproject.toml

.PHONY: run test test-geocoder lint format benchmark-tools pins clean

# For example: make run ARGS="--port 8080"
run: $(VENV)/.runtime
	@exec $(BIN)/tourline up --demo $(ARGS)

# For example: make test ARGS=tests/solver
test: $(VENV)/.dev
	$(BIN)/python -m pytest $(ARGS)

# The address tests against a real Nominatim, whose answers it records for `make test`. See docs/addresses.md.
test-geocoder: $(VENV)/.dev
	REAL_NOMINATIM=1 $(BIN)/python -m pytest tests/addresses tests/browser/test_addresses.py $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(VENV)/.dev
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

benchmark-tools: $(VENV)/.dev
	$(INSTALL) --constraint requirements/runtime.txt --editable '.[benchmark]'

# Rewrites the pins after a change to pyproject.toml. ARGS=--upgrade also moves them to the newest releases.
pins: $(VENV)/.created
	$(INSTALL) uv
	$(COMPILE) --output-file requirements/runtime.txt $(ARGS)
	$(COMPILE) --output-file requirements/dev.txt --extra dev --constraint requirements/runtime.txt $(ARGS)

clean:
	rm -rf $(VENV) .tools build dist

$(VENV)/.created:
	@test -n "$(PYTHON)" || { echo "Tourline needs Python 3.11 or later; name one with PYTHON=..."; exit 1; }
	$(PYTHON) -m venv $(VENV)
	@touch $@

$(VENV)/.runtime $(VENV)/.dev: $(VENV)/.%: requirements/%.txt pyproject.toml $(VENV)/.created
	@echo "Installing the packages of $< into $(VENV). This takes a minute or two."
	@$(INSTALL) --requirement $< --editable .
	@touch $@
