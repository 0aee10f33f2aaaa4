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
      - guide/audit.md
      - guide/plan.md
      - guide/apply.md
      - guide/repairs.md
      - guide/nightly.md
      - guide/large-graphs.md
  - Reference:
      - reference/options.md
      - reference/api.md
      - reference/input.md
      - reference/audit.md
      - reference/planning.md
      - reference/nightly.md
      - reference/formats.md
      - reference/deployment.md
  - Background:
      - reference/methods.md
      - reference/bounds.md
      - measurements/performance.md
      - measurements/sizing.md
      - measurements/paper.md
      - architecture.md
