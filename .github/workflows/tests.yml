# This workflow has not been run on GitHub, so macOS and Windows are untested.
name: Tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.14"]
    runs-on: ${{ matrix.os }}
    env:
      EXTREMAL_OFFLINE: "1"
      EXTREMAL_STRICT: "1"
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - run: python -m pip install -r tests/requirements.txt
      - run: python -m pytest -n auto --dist loadfile -m "not book and not packaging"
      - name: Build the book at the quick scale
        run: jupyter-book build . --warningiserror --keep-going
        env:
          EXTREMAL_SCALE: quick
