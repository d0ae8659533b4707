PYTHON ?= python3
BIN := .venv/bin
export PIP_DISABLE_PIP_VERSION_CHECK := 1

.PHONY: demo install test lint schemas bench bundle check-deploy clean

demo: install
	$(BIN)/cbm demo $(ARGS)

install: .venv/.installed

# The tests start many daemons, and each would compile the source where Python keeps no bytecode.
test: .venv/.dev
	@$(BIN)/python -m compileall -q cbm_daemon adapters
	$(BIN)/pytest -n 3 --dist worksteal $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

schemas: install
	for name in event assessment recommendation; do \
		$(BIN)/cbm schema $$name > deploy/schemas/$$name.schema.json || exit 1; \
	done

bench: .venv/.dev .venv/.peers
	$(BIN)/python -m tests.benchmarks $(ARGS)

bundle: .venv/pyvenv.cfg
	deploy/bundle/build.sh $(BIN)/python dist

# These two download things, so they are not part of `make test`.
check-deploy: bundle
	tests/deploy/check_bundle.sh dist/cbm-bundle.tar.gz
	tests/deploy/check_dashboard.sh

clean:
	rm -rf .venv dist

.venv/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed; name one with PYTHON=")'
	@$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/.installed: .venv/pyvenv.cfg pyproject.toml
	@echo "Installing into .venv ..."
	@$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/.dev: .venv/pyvenv.cfg pyproject.toml
	@echo "Installing into .venv ..."
	@$(BIN)/pip install --quiet --editable '.[dev]'
	@touch $@ .venv/.installed

.venv/.peers: .venv/pyvenv.cfg pyproject.toml
	$(BIN)/pip install --quiet --editable '.[peers]'
	@touch $@
