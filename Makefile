PYTHON ?= python3
VENV ?= .venv
NOTEBOOKS ?= notebooks
BIN := $(VENV)/bin
# The kernels and the tests start further programs, which must come from the same environment.
export PATH := $(abspath $(BIN)):$(PATH)
# A back end of the reader's own would keep the figures out of the notebooks.
unexport MPLBACKEND
# Without its bytecode, each of those programs would compile the library again.
unexport PYTHONDONTWRITEBYTECODE
# pip is silent for minutes, so a line now and then says that it is at work.
install = $(BIN)/python book/_ext/heartbeat.py "Installing $(1)" $(BIN)/python -m pip install --quiet
# The tests fill every core, so threads of BLAS would only wait for each other.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4

.PHONY: book chapter lab pdf test check-book test-book lint bench pins estimates record-r clean

book: $(VENV)/.book $(VENV)/.r
	$(BIN)/jupyter-book build . --warningiserror --keep-going
	@echo "$(CURDIR)/_build/html/index.html"

chapter: $(VENV)/.book $(VENV)/.r
	@test -n "$$NAME" || { echo "Name a page, as in: make chapter NAME=robert_2009" >&2; exit 2; }
	EXTREMAL_RERUN="$$NAME" $(MAKE) --no-print-directory book

# The notebooks' prose quotes the results of the cells, so the book is built first.
lab: book
	PYTHONPATH=book/_ext $(BIN)/python -m bookmaker.lab _build/notebooks "$(NOTEBOOKS)"
	$(BIN)/jupyter lab --LabApp.app_settings_dir="$(CURDIR)/book/_lab" $(LAB_OPTIONS) \
	  --LabApp.default_url=/lab/tree/index.ipynb --ServerApp.root_dir="$(NOTEBOOKS)"

pdf: $(VENV)/.dev book
	PYTHONPATH=book/_ext $(BIN)/python -m bookmaker.printing _build/html _toc.yml _build/book.pdf
	@echo "$(CURDIR)/_build/book.pdf"

test: $(VENV)/.dev $(VENV)/.r
	$(PYTEST) --dist loadfile -m "not book and not packaging" $(TESTS)

check-book: $(VENV)/.dev book
	$(PYTEST) -m "book and not slow" $(TESTS)

test-book: $(VENV)/.dev book
	$(PYTEST) -m "book or packaging" $(TESTS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf _build/lint && mkdir -p _build && cp -R book _build/lint
	$(BIN)/jupytext --quiet --to ipynb $$(grep -rl "{code-cell}" _build/lint --include="*.md")
	$(BIN)/ruff check $$(find _build/lint -name "*.ipynb")
	$(BIN)/mypy
	$(BIN)/python -m tests.docstrings

bench: $(VENV)/.dev $(VENV)/.r
	$(BIN)/python -m tests.benchmarks $(JOBS)

pins: $(VENV)/.dev
	.ci/pins $(PINS)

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
	@$(call install,the book's packages) -r requirements.txt
	touch $@

$(VENV)/.dev: tests/requirements.txt $(VENV)/.book
	@$(call install,the tools for tests) -r tests/requirements.txt
	touch $@

# Without R no stamp is left, so an R that is installed later is noticed.
$(VENV)/.r: $(VENV)/.book
	@if wanted=$$($(BIN)/python -c "from extremal.r import installation as r; \
	  r.rscript() or exit(1); print(r.rpy2_requirement())"); then \
	  $(call install,rpy2) "$$wanted" \
	    || RPY2_CFFI_MODE=ABI $(call install,rpy2) "$$wanted" \
	    || { echo "rpy2 could not be installed; R's recorded values will be used."; exit 0; }; \
	  touch $@; \
	fi
