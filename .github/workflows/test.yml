name: test

on: [push, pull_request]

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip install --editable ".[dev]"
      # These machines have neither QGIS nor the reference data, so the tests that need them skip.
      - run: python -m pytest -q -n 2 --dist loadfile
        env:
          CI: ""

  plugin:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: make plugin
      # The zip, for people who install it in QGIS and have no terminal.
      - uses: actions/upload-artifact@v4
        with:
          path: dist/*.zip
          name: qgis-plugin
