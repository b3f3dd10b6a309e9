# Zensical's settings. `make docs` first gathers the pages with `python -m docs.generator`.
site_name: bumpsim
docs_dir: build/manual
extra_css: [style.css]
theme:
  font: false
  features: [content.code.copy, navigation.sections]
validation:
  invalid_links: true
  invalid_link_anchors: true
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
          options:
            filters: ["!^_"]
            docstring_options: {warn_unknown_params: false}
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
nav:
  - index.md
  - tutorial.md
  - glossary.md
  - How to:
      - how-to/own-strategy.md
      - how-to/own-mechanism.md
      - how-to/own-claim.md
      - how-to/train-agent.md
      - how-to/equilibrium.md
      - how-to/raw-export.md
      - how-to/hotel-stays.md
      - how-to/choose-gamma.md
      - how-to/cluster.md
  - Commands:
      - commands/README.md
      - commands/run.md
      - commands/tournament.md
      - commands/evolve.md
      - commands/nash.md
      - commands/existence.md
      - commands/bayes.md
      - commands/dynamics.md
      - commands/speculate.md
      - commands/hunt.md
      - commands/paper.md
      - commands/sweep.md
      - commands/seller.md
      - commands/dashboard.md
  - Theory:
      - mechanism.md
      - paper.md
      - attack-bounds.md
      - equilibrium-proofs.md
  - Reference:
      - reference/flags.md
      - reference/keys.md
      - reference/catalogues.md
      - strategies.md
      - priors.md
      - bid-logs.md
      - studies.md
      - reports.md
      - api.md
      - reference/sim.md
      - reference/strategies.md
      - reference/experiments.md
      - corrections.md
      - benchmarks.md
      - architecture.md
