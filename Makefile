PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed$(if $(LOWEST),-lowest)

.PHONY: demo test test-quick test-wine lint wheel check-wheel check-git

demo: $(INSTALLED)
	mkdir -p demo
	$(BIN)/lqv encode testclips/city.mkv demo/city.lqv --force
	$(BIN)/lqv decode demo/city.lqv demo/city.mp4 --force

test: $(INSTALLED)
	$(BIN)/lqv compile
	$(BIN)/pytest $(TESTS)

# Every frozen stream, each coder, the container, media and the commands.
test-quick: $(INSTALLED)
	$(BIN)/pytest @tests/quick.txt

# Windows' Python under Wine. .ci/wine says what must be installed.
test-wine: $(INSTALLED)
	PYTHON=$(BIN)/python .ci/check-wine

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	npx --yes --package typescript@7.1.2 tsc --project pipelines/web/player

wheel: $(INSTALLED)
	$(BIN)/python -m tools.build_wheel dist

check-wheel check-git: check-%: $(INSTALLED)
	VENV=$(VENV) .ci/check-package $*

# With LOWEST=1, every dependency is held to the least that pyproject.toml allows.
$(INSTALLED): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable ".[dev]" $(if $(LOWEST),$$($(BIN)/python .ci/lowest.py))
	$(BIN)/python -m compileall -q bitstream codec pipelines
	rm -f $(VENV)/.installed*
	touch $@
