site_name: qldpc-surgery
# The site is built from the repository's root, so that the pages' links to results work there as they do in plain Markdown.
docs_dir: .
exclude_docs: |
  /*
  !/README.md
  !/CHANGELOG.md
  # These are the theme's styles.
  !/assets/
  !/docs/
  !/results/
  /results/**/stats.csv
  /results/**/estimates.json
not_in_nav: /results/

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]

plugins:
  - search
  - same-dir
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_toc_entry: false
            show_source: false
            show_bases: false
            filters: ["!^_"]
            extensions: [experiments/reference_fields.py]

markdown_extensions:
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # GitHub's anchors

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Overview: README.md
  - Tutorial: docs/tutorial.md
  - Guides:
      - docs/sweeps.md
      - docs/figures.md
      - docs/clusters.md
      - docs/rare-failures.md
      - docs/own-code.md
      - docs/own-gadgets.md
      - docs/hardware.md
      - docs/atoms.md
      - docs/costs.md
  - Results: docs/results.md
  - Reference:
      - docs/glossary.md
      - docs/codes.md
      - docs/experiments.md
      - docs/noise.md
      - docs/calibration.md
      - docs/chips.md
      - docs/programs.md
      - docs/magic.md
      - docs/export.md
      - docs/shots.md
      - docs/outputs.md
      - docs/formats.md
      - docs/api.md
      - docs/reference.md
      - CHANGELOG.md
  - Methods:
      - docs/construction.md
      - docs/schedules.md
      - docs/decoders.md
      - docs/verification.md
      - docs/architecture.md
