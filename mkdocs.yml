site_name: assess
site_description: Statistical fish stock assessment
strict: true
use_directory_urls: false # so that the pages also open from disk
exclude_docs: "*.py"

theme:
  name: readthedocs
  highlightjs: false # it would load from another site

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Overview: index.md
  - Start:
      - A first assessment: first-assessment.md
      - Coming from SAM: from-sam.md
      - Coming from ASAP or WHAM: from-asap.md
  - Jobs:
      - ICES advice: ices-advice.md
      - A council's ABC: council.md
      - A commission's Kobe matrix: commission.md
  - Models:
      - State-space: state-space.md
      - Statistical catch at age: catch-at-age.md
      - Censored catch: censored-catch.md
      - Separable VPA: separable-vpa.md
      - WHAM's model: wham.md
      - Production: production.md
      - Fitting: fitting.md
  - From fit to catch:
      - Diagnostics: diagnostics.md
      - Advice: advice.md
      - Sensitivity runs: runs.md
      - The annual update: bridge.md
      - ICES reference points: reference-points.md
      - Data-limited advice: data-limited.md
      - Simulation: simulation.md
      - Units, Word and Excel: report.md
  - Extending:
      - Your own model: own-model.md
      - Your own rule: own-rule.md
  - Reference:
      - Commands: commands.md
      - Data files: data.md
      - Checking and choosing data: data-checks.md
      - The model file: model-file.md
      - Results: results.md
      - Python API: python.md
  - Evidence:
      - Validation: validation.md
      - Data-limited methods in hindsight: hindsight.md
      - Speed: speed.md
