# The manual as a site that needs neither a server nor the internet. `make manual` builds it.
site_name: pypath-geo
site_description: Ecospace food-web models and packet-based movement on irregular polygons
site_dir: dist/manual
strict: true
exclude_docs: |
  *.py
  __pycache__/

nav:
  - Home: index.md
  - Getting started:
      - In QGIS: start-qgis.md
      - In Python: start-python.md
      - For managers: start-manager.md
      - At the command line: tutorial.md
      - from-ewe.md
      - install.md
  - Notebooks:
      - notebooks/gis-data.ipynb
      - notebooks/reserve.ipynb
      - notebooks/fleets.ipynb
  - How-to guides:
      - qgis.md
      - qgis-results.md
      - models.md
      - ewe.md
      - grids.md
      - layers.md
      - forcing.md
      - preferences.md
      - what-if.md
      - fleets.md
      - structures.md
      - indicators.md
      - contaminants.md
      - design.md
      - reports.md
      - analysis.md
      - skill.md
      - studies.md
      - trust.md
      - pypath.md
  - Reference:
      - scenario.md
      - results.md
      - api.md
      - qgis-tools.md
      - agreement.md
      - performance.md
      - architecture.md
      - qgis-development.md
  - Method:
      - method.md
      - packets.md
      - life-histories.md
      - allometry.md
      - biosim.md

validation:
  nav:
    omitted_files: warn
  links:
    absolute_links: warn
    anchors: warn
    unrecognized_links: warn

theme:
  name: material
  font: false
  palette:
    primary: teal
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - search.highlight

extra:
  generator: false
  polyfills:
    - site/iframe-worker.js  # without one of this name, the offline plugin links to a copy on the internet

hooks:
  - docs/site/notebooks.py

plugins:
  - offline
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            filters: ["!^_"]
            heading_level: 2
            line_length: 90
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_toc_entry: false
            show_signature_annotations: true
            show_source: false

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }  # as GitHub's anchors
