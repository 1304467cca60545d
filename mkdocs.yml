site_name: mjnav
site_description: Test a provably safe adaptive navigation law in MuJoCo.
# Pages link to each other's files, so the site also opens with no server.
use_directory_urls: false
hooks: [docs/site/links.py]
extra_css: [site/style.css]
exclude_docs: |
  /site/*.py
  __pycache__/

theme:
  name: material
  font: false  # It would be fetched.
  features: [navigation.sections, content.code.copy]

nav:
  - Home: index.md
  - Tutorials:
      - For engineers: tutorial.md
      - For researchers: tutorial-research.md
  - Describe the world:
      - scenarios.md
      - maps.md
      - buildings.md
      - movers.md
      - events.md
      - mujoco.md
  - Describe the robot:
      - wheels.md
      - robots.md
      - multirotors.md
      - lidar.md
  - Control it:
      - controllers.md
      - guard.md
      - environments.md
  - Validate it:
      - results.md
      - compare.md
      - logs.md
      - fitting.md
      - sweeps.md
      - tuning.md
  - Present the results:
      - figures.md
      - videos.md
  - Reference:
      - api.md
      - law.md
      - guard-proof.md
      - measurements.md
      - architecture.md
not_in_nav: /files/

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            members: false
            inherited_members: [plot]
            extensions: [docs/site/plain_types.py]
            separate_signature: true
            line_length: 80
            docstring_section_style: list
