site_name: Spikeloom
site_description: Map spiking networks onto SpiNNaker-style machines, emulate them and verify them
site_dir: build/site
use_directory_urls: false  # so that the built pages can be read without a server
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from another site
extra_css: [style.css]
exclude_docs: "*.py\n*.toml\n__pycache__/"
hooks: [docs/hooks.py]
markdown_extensions: [attr_list]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [build/reference]  # which docs/hooks.py fills
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            show_labels: false
            show_attribute_values: false
            separate_signature: true
            line_length: 80
            members_order: source
            filters: ["!^_"]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start here:
      - Overview: index.md
      - Tutorial: tutorial.md
      - Glossary: glossary.md
  - Using Spikeloom:
      - Models and input files: models.md
      - What is supported: supported.md
      - Your own neuron type: neuron-types.md
      - PyNN and sPyNNaker: pynn.md
      - Targets: targets.md
      - Comparing machines: compare.md
      - Power and SpiNNaker 2: power.md
      - Verification: verification.md
      - Real time: cycle-timing.md
      - Instruction timing: instruction-timing.md
      - A virtual board for sPyNNaker: board.md
      - Running on a board: loading.md
      - Reports: reports.md
      - Sweeps: sweeps.md
      - Accuracy on a data set: evaluation.md
      - Short weights: rounding.md
      - Dynamics: dynamics.md
      - Place and route: place-and-route.md
  - Reference:
      - Commands: commands.md
      - Python API: api.md
      - Image format: image-format.md
      - How it works: how-it-works.md
      - The cores' runtime: runtime.md
  - Models and measurements:
      - Spaun: spaun.md
      - Spaun's hand, movie and figures: spaun-body.md
      - The papers' models: papers.md
      - Benchmarks: benchmarks.md
      - Comparison with silicon: silicon.md
