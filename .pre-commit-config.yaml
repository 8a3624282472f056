# The tools are those of the active environment: pip install -e ".[dev]"
repos:
  - repo: local
    hooks:
      - {id: lint, name: ruff check, entry: ruff check --fix, language: system, types: [python]}
      - {id: format, name: ruff format, entry: ruff format, language: system, types: [python]}
      - {id: types, name: mypy, entry: .ci/as-installed mypy -p looplab, language: system, types: [python], pass_filenames: false}
      - {id: imports, name: import-linter, entry: .ci/as-installed lint-imports, language: system, types: [python], pass_filenames: false}
      - {id: reference, name: generated pages, entry: python docs/renew.py, language: system, types: [python], pass_filenames: false}
