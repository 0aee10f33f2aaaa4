site_name: fairwire
site_description: Audit each group's share of PageRank, and plan the rewirings that make it fairer.
use_directory_urls: false # so that the site can be read from disk

theme:
  name: material
  font: false # web fonts would be fetched from another host
  features: [navigation.sections, navigation.footer]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - mkdocs-click
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [pipeline]
          options:
            heading_level: 3
            members_order: source
            show_root_heading: true
            show_source: false

nav:
  - index.md
  - concepts.md
  - Guide:
      - guide/input.md
      - guide/audit.md
      - guide/repairs.md
      - guide/plan.md
      - guide/bounds.md
      - guide/constraints.md
      - guide/methods.md
      - guide/apply.md
      - guide/nightly.md
      - guide/large-graphs.md
      - guide/cluster.md
      - guide/python.md
  - Reference:
      - reference/commands.md
      - reference/api.md
      - reference/exit-codes.md
      - reference/input.md
      - reference/generate.md
      - reference/audit.md
      - reference/planning.md
      - reference/apply.md
      - reference/repairs.md
      - reference/compare.md
      - reference/nightly.md
      - reference/alerts.md
      - reference/ray.md
      - reference/s3.md
      - reference/systems.md
  - Files:
      - reference/formats.md
      - reference/store.md
      - reference/plan-files.md
      - reference/job-files.md
      - reference/report.md
  - Methods:
      - reference/methods.md
      - reference/bounds.md
      - reference/baselines.md
  - Measurements:
      - measurements/performance.md
      - measurements/sizing.md
      - measurements/constraints.md
      - measurements/paper.md
  - architecture.md
