# The checks of .ci/run, by the same targets and so with the same versions. Install: make hooks
default_install_hook_types: [pre-commit, pre-push]
repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff and mypy
        entry: make lint
        language: system
        pass_filenames: false
        types_or: [python, jupyter, toml]
        stages: [pre-commit, pre-push]
      - id: docs
        name: the manual
        entry: make docs
        <<: &before-a-push
          language: system
          pass_filenames: false
          always_run: true
          stages: [pre-push]
      - id: test
        name: tests, examples and notebooks
        entry: make test test-slow
        <<: *before-a-push
      - id: wheel-check
        name: the wheel
        entry: make wheel-check
        <<: *before-a-push
