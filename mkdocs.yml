site_name: ehvi
theme:
  name: readthedocs
  highlightjs: false
use_directory_urls: false
nav:
  - Home: index.md
  - Using it:
      - criteria.md
      - optimiser.md
      - guide.md
      - store.md
      - command-line.md
      - frameworks.md
      - api.md
  - Measurements:
      - speed.md
      - comparisons.md
      - paper.md
  - Inside:
      - algorithms.md
      - contributing.md
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            allow_inspection: false
            show_root_heading: true
            show_source: false
            heading_level: 3
            members_order: source
            filters: ["!^_"]
