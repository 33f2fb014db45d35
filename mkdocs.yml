site_name: edge-inference-env
site_description: A Gymnasium benchmark for scheduling AI inference at the wireless edge
use_directory_urls: false  # so that the site also opens from disk
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]
extra_css: [site.css]
hooks: [docs/front_page.py, docs/key_tables.py, docs/command_tables.py]
exclude_docs: "*.py\n__pycache__/"
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - def_list
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_section_style: list  # tables of arguments do not fit a phone
            heading_level: 3
            filters: ["!^_", "!^(kind|metadata|from_rows)$"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
nav:
  - Overview: index.md
  - Tutorials:
      - idea.md
      - tutorial-rl.md
      - tutorial-wireless.md
      - tutorial-deployment.md
  - How-to:
      - agents.md
      - training.md
      - recipes.md
      - evaluation.md
      - suite.md
      - sweeps.md
      - worlds.md
      - world-examples.md
      - deployment.md
  - Explanation:
      - model.md
      - networks.md
      - paper.md
      - learned.md
      - performance.md
      - architecture.md
  - Reference:
      - glossary.md
      - environment.md
      - scenarios.md
      - schedulers.md
      - files.md
      - commands.md
      - api.md
      - limits.md
