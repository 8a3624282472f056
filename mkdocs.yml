# mkdocs build --strict  writes site/, which opens from a disk and needs no network.
site_name: looplab
site_description: Simulate block diagrams with exact dead times, and fit process models to data
exclude_docs: |
  *.py
  __pycache__/

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - How to:
      - Go from a log file to PID settings: log-to-pid.md
      - Fit a diagram's own parameters: grey-box.md
      - Run a Simulink model: simulink.md
      - Draw a diagram: drawing.md
      - Hand in a report: reports.md
      - Use vectors and subsystems: structure.md
      - Find margins and poles: analysis.md
      - Sweep, compare and tabulate: studies.md
      - Run large sweeps: large-runs.md
      - Use it from Python: python.md
      - Use notebooks and editors: notebooks.md
      - Write a block or a method: plugins.md
  - Teaching:
      - Gallery of labs: gallery.md
      - Set and mark exercises: exercises.md
      - Worked solutions: exercise-solutions.md
      - Papers:
          - papers.md
          - Burn and Cox: papers/burn-cox.md
          - O'Dwyer and Ringwood: papers/odwyer-ringwood.md
          - Soltesz and others: papers/soltesz.md
          - Gerov and Jovanović: papers/gerov-jovanovic.md
  - Reference:
      - Scenario files: scenarios.md
      - Blocks: blocks.md
      - Methods: methods.md
      - Commands: commands.md
      - Results: results.md
      - Measured data: data.md
      - Python names: api.md
      - Simulink blocks: simulink-blocks.md
  - Explanation:
      - The engine: engine.md
      - Fitting: fitting.md
      - Tuning: tuning.md
      - Speed: speed.md
  - Contributing: contributing.md

validation:
  nav: {omitted_files: warn, absolute_links: warn}
  links: {anchors: warn, absolute_links: warn, unrecognized_links: warn}

theme:
  name: material
  font: false
  favicon: assets/logo.svg
  logo: assets/logo.svg
  palette: {primary: white, accent: blue}
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.tabs]
extra_css: [assets/manual.css]
extra:
  generator: false
  polyfills: [assets/iframe-worker.js]  # in place of the one that `offline` would take from a CDN

plugins: [search, offline]

markdown_extensions:
  - toc: {permalink: true}
  - pymdownx.highlight
  - pymdownx.superfences: {relaxed_headers: true}
