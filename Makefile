PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The kernels and the tests start further programs, which must come from the same environment.
export PATH := $(abspath $(BIN)):$(PATH)

.PHONY: book chapter lab test test-book lint bench estimates record-r clean

book: $(VENV)/.book $(VENV)/.r
	$(BIN)/jupyter-book build . --warningiserror --keep-going
	@echo "$(CURDIR)/_build/html/index.html"

chapter: $(VENV)/.book $(VENV)/.r
	@test -n "$$NAME" || { echo "Name a page, as in: make chapter NAME=robert_2009" >&2; exit 2; }
	EXTREMAL_RERUN="$$NAME" $(MAKE) --no-print-directory book

lab: $(VENV)/.book $(VENV)/.r
	$(BIN)/jupyter lab --LabApp.app_settings_dir=book/_lab book

test: $(VENV)/.dev $(VENV)/.r
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile -m "not book and not packaging"

test-book: $(VENV)/.dev book
	$(BIN)/pytest -m "book or packaging"

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@for page in $$(grep -rl "{code-cell}" book --include="*.md"); do \
	  $(BIN)/jupytext --quiet --to ipynb --output - $$page \
	    | $(BIN)/ruff check --quiet --stdin-filename $${page%.md}.ipynb - || exit 1; \
	done
	$(BIN)/mypy

bench: $(VENV)/.book $(VENV)/.r
	$(BIN)/python -m tests.benchmarks $(JOBS)

estimates: $(VENV)/.book
	$(BIN)/python -c "from extremal.studies.stored import save; save()"

record-r: $(VENV)/.book $(VENV)/.r
	$(BIN)/python -c "from extremal.r.cases import record_cases; record_cases()"

clean:
	rm -rf _build

$(BIN)/python:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed.")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.book: requirements.txt pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -r requirements.txt
	touch $@

$(VENV)/.dev: $(VENV)/.book
	$(BIN)/python -m pip install --quiet -r requirements.txt -e ".[dev,dask]"
	touch $@

# rpy2 3.6 needs R 4.5. Without R no stamp is left, so an R that is installed later is noticed.
$(VENV)/.r: $(VENV)/.book
	@if command -v Rscript >/dev/null; then \
	  wanted=$$(Rscript -e 'cat(if (getRversion() >= "4.5") "rpy2>=3.6" else "rpy2==3.5.17")'); \
	  $(BIN)/python -m pip install --quiet "$$wanted" \
	    || RPY2_CFFI_MODE=ABI $(BIN)/python -m pip install --quiet "$$wanted" \
	    || { echo "rpy2 could not be installed; R's recorded values will be used."; exit 0; }; \
	  touch $@; \
	fi
