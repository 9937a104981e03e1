name: test

on: [push, pull_request]

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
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

  build:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: make lint release
      - uses: actions/upload-artifact@v4
        with:
          name: release
          path: dist/*.*
          if-no-files-found: error

  # Pushing a tag such as v0.2.0 attaches the wheel, the plugin's zip and the manual to the release of that name.
  release:
    if: github.event_name == 'push' && startsWith(github.ref, 'refs/tags/v')
    needs: build
    runs-on: ubuntu-latest
    permissions:
      contents: write
    env:
      GH_TOKEN: ${{ github.token }}
      GH_REPO: ${{ github.repository }}
    steps:
      - uses: actions/download-artifact@v4
        with:
          name: release
      - name: Check that the tag names the package's version
        run: ls "pypath_geo_qgis-${GITHUB_REF_NAME#v}.zip"
      - name: Attach the files
        run: |
          gh release view "$GITHUB_REF_NAME" || gh release create "$GITHUB_REF_NAME" --verify-tag --notes \
            "For QGIS, download pypath_geo_qgis-${GITHUB_REF_NAME#v}.zip, leave it packed, and choose Plugins > Manage and Install Plugins > Install from ZIP. For Python, install the .whl file with pip. For the manual, unpack its zip and open index.html."
          gh release upload "$GITHUB_REF_NAME" ./*.whl ./*.zip --clobber
