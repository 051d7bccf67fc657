# The checks of `make lint`. They run from .venv, so they need no network and have the pinned versions.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: .venv/bin/ruff check --fix --force-exclude
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: .venv/bin/ruff format --force-exclude
        language: system
        types_or: [python, markdown]
      - id: layers
        name: import-linter
        entry: .venv/bin/lint-imports
        language: system
        files: ^(adma/|pipeline/|\.importlinter$)
        pass_filenames: false
      - id: mypy
        name: mypy
        entry: .venv/bin/mypy adma pipeline
        language: system
        files: ^(adma|pipeline)/.*\.py$
        pass_filenames: false
