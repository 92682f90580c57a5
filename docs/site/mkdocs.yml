site_name: lpts
site_description: Heavy-tailed and positive time series by convex optimization
docs_dir: ..
site_dir: ../../build/site
use_directory_urls: false
exclude_docs: |
  *.py
  *.pyc
  *.yml
hooks: [hooks.py]
watch: [../../README.md, ../../lpts]
extra_css: [site/style.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  palette: { primary: blue grey }
  features: [content.code.copy, navigation.footer, navigation.sections, toc.follow]

markdown_extensions:
  - tables
  - toc: { permalink: true }
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight: { pygments_lang_class: true }
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [../..]
          options:
            docstring_style: numpy
            docstring_section_style: list
            extensions: [parameters.py]
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - tutorial.md
  - Stories:
      - flood-risk.md
      - value-at-risk.md
      - traffic.md
  - Forecasting:
      - automatic.md
      - context.md
      - volatility.md
      - decomposition.md
      - many-series.md
      - decisions.md
      - prediction.md
  - Estimating:
      - estimators.md
      - positive.md
      - optimization.md
      - own-estimator.md
  - Data:
      - dates.md
      - files.md
      - command-line.md
      - ecosystem.md
      - example-data.md
  - Reference:
      - api.md
      - methods.md
      - papers.md
      - benchmarks.md
      - architecture.md
