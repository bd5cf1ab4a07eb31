# `make docs` builds this. The site needs no network, and opens from its files.
site_name: netopt
site_description: Least-cost design of water pipe networks
docs_dir: ../../docs
site_dir: ../../build/site
strict: true

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight, toc.follow]

extra:
  generator: false
  polyfills: [assets/iframe-worker.js]
extra_css: [assets/site.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - attr_list
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

hooks: [linked_files.py, reference.py]

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [../..]
          options:
            docstring_style: numpy
            # The types are in the signatures, and some constructors are not shown.
            docstring_options: { warn_missing_types: false, warn_unknown_params: false }
            docstring_section_style: list
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            show_symbol_type_heading: true

nav:
  - Home: index.md
  - glossary.md
  - Design a network:
      - designing.md
      - renewal.md
      - service.md
      - devices.md
      - budgets.md
      - phases.md
      - schedules.md
      - split-pipes.md
      - fronts.md
      - files.md
  - Study methods:
      - comparing.md
      - methods.md
      - annealing.md
      - bounds.md
      - performance.md
  - Publish a plugin:
      - plugins.md
      - terms.md
      - arrays.md
      - architecture.md
  - Reference:
      - api.md
      - reference/netopt.md
      - reference/returned.md
      - reference/model.md
      - reference/plugin.md
      - reference/kernels.md
      - reference/testing.md
      - reference/strategies.md
      - reference/commands.md
