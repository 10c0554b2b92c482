site_name: Waycast
site_description: Forecasts of transport and logistics series
site_dir: build/site
exclude_docs: |
  *.py
  __pycache__/
# Links name their files, so the site also works from a folder.
use_directory_urls: false

theme:
  name: material
  font: false # Web fonts would load from another host.
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.tabs]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            # Sources and stubs only, so that the site builds without a compiler.
            allow_inspection: false
            docstring_style: numpy
            docstring_section_style: list
            extensions: [dataclasses, docs/reference.py]
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

nav:
  - Start:
      - index.md
      - installing.md
      - Tutorials:
          - A spreadsheet to a report: tutorials/spreadsheet.md
          - Bus records to arrival times: tutorials/arrivals.md
          - A fitted table to a service: tutorials/service.md
      - Finding your way:
          - choosing.md
          - From other tools: other-tools.md
          - glossary.md
  - Guides:
      - Forecasting:
          - files.md
          - Command line and report: command-line.md
          - Forecasts and backtests: tables.md
          - calendar.md
          - hierarchies.md
          - dask.md
      - Roads and vehicles:
          - routes.md
          - vehicle-records.md
      - In a service:
          - streaming.md
          - saving.md
          - embedding.md
  - Models:
      - models.md
      - profiles.md
      - counts.md
      - neural-networks.md
      - wavelets.md
      - identification.md
  - API reference:
      - api/tables.md
      - api/models.md
      - api/neural-networks.md
      - api/counts.md
      - api/analysis.md
      - api/hierarchies.md
      - api/routes.md
      - api/streaming.md
      - api/datasets.md
  - Evidence:
      - benchmarks.md
      - Studies:
          - Overview: studies/README.md
          - Link travel times: studies/link-travel-time.md
          - Accident hierarchies: studies/hierarchy.md
          - Orders for counts: studies/counts.md
          - Wavelets: studies/wavelets.md
          - A bus route: studies/bus-route.md
          - Container throughput: studies/containers.md
