site_name: Shockwise
site_dir: build/site
# Links name the pages' files, so the site also opens from a folder, with no server.
use_directory_urls: false

theme:
  name: readthedocs
  # It would be loaded from another host.
  highlightjs: false
  navigation_depth: 2
extra_css: [site/style.css]
hooks: [docs/site/linked_files.py]
exclude_docs: |
  *.py
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Start:
      - start/first-plan.md
      - start/workbench.md
      - start/costs.md
      - start/from-records.md
      - start/guide.md
      - start/units.md
      - start/glossary.md
  - Questions:
      - questions/plan.md
      - questions/forecast.md
      - questions/decide.md
      - questions/optimize.md
      - questions/compare.md
      - questions/boundary.md
      - questions/fleet.md
      - questions/simulation.md
      - questions/fit-lifetime.md
      - questions/fit-modes.md
      - questions/fit-covariates.md
      - questions/fit-shocks.md
      - questions/fit-degradation.md
      - questions/fit-policy.md
  - Models:
      - models/index.md
      - models/age-replacement.md
      - models/block-replacement.md
      - models/minimal-repair.md
      - models/cumulative-damage.md
      - models/degradation.md
      - models/inspections.md
      - models/hidden-defects.md
      - models/shock-cost.md
      - models/cost-ratio.md
      - models/laws.md
  - Integrate:
      - integrate/api.md
      - integrate/jobs.md
      - integrate/warnings.md
      - integrate/files.md
      - integrate/tables-out.md
      - integrate/plots.md
      - integrate/command-line.md
      - integrate/library.md
      - integrate/client.md
      - integrate/generated-clients.md
  - Run:
      - run/settings.md
      - run/deployment.md
      - run/operations.md
      - run/workers.md
      - run/limits.md
  - Evidence:
      - methods/papers.md
      - validation.md
      - performance.md
      - "Method: cost rates": methods/cost-rates.md
      - "Method: the best boundary": methods/boundary.md
      - "Method: inspections": methods/inspections.md
      - "Method: simulation": methods/simulation.md
      - "Method: units in service": methods/units-in-service.md
      - "Method: forecasts and plans": methods/fleets.md
      - "Method: fitting": methods/fitting.md
      - architecture.md
      - development.md
