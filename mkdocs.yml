site_name: assess
site_description: Statistical fish stock assessment
strict: true
use_directory_urls: false # so that the pages also open from disk
exclude_docs: "*.py"

theme:
  name: readthedocs
  highlightjs: false # it would load from another site

extra_css: [manual.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/live_docstrings.py]
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warn_missing_types: false }
            heading_level: 3
            members: false # most are private
            show_root_heading: true
            show_source: false
            show_bases: false
            show_labels: false

nav:
  - Overview: index.md
  - Start:
      - Installing: installing.md
      - A first assessment: first-assessment.md
      - Coming from SAM: from-sam.md
      - Coming from ASAP or WHAM: from-asap.md
      - From R: from-r.md
  - Jobs:
      - ICES advice: ices-advice.md
      - A council's ABC: council.md
      - A commission's Kobe matrix: commission.md
      - Advice from few data: few-data.md
      - Testing a rule: testing-a-rule.md
  - In every job:
      - Sensitivity runs: runs.md
      - The annual update: bridge.md
      - Units, Word and Excel: report.md
  - Models:
      - State-space: state-space.md
      - Statistical catch at age: catch-at-age.md
      - WHAM's model: wham.md
      - Censored catch: censored-catch.md
      - Separable VPA: separable-vpa.md
      - Production: production.md
  - Methods:
      - Fitting: fitting.md
      - Diagnostics: diagnostics.md
      - Advice: advice.md
      - ICES reference points: reference-points.md
      - Data-limited methods: data-limited.md
      - Closed-loop simulation: simulation.md
  - Reference:
      - Commands: commands.md
      - Data files: data.md
      - Checking and choosing data: data-checks.md
      - The model file: model-file.md
      - Results: results.md
      - Glossary: glossary.md
      - References: references.md
  - Python:
      - Working in Python: python.md
      - Your own rule: own-rule.md
      - Your own model: own-model.md
      - API reference: api.md
  - Evidence:
      - Validation: validation.md
      - Data-limited methods in hindsight: hindsight.md
      - Speed: speed.md
