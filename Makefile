# Each target sets up what it needs in .venv. Python 3.11+ and Rust must be installed.
PYTHON ?= python3
export VIRTUAL_ENV := $(CURDIR)/.venv
export PATH := $(VIRTUAL_ENV)/bin:$(PATH)
PIP := .venv/bin/python -m pip --disable-pip-version-check install --quiet
SOURCES := pyproject.toml Cargo.toml Cargo.lock $(shell find rust -name '*.rs' -o -name '*.toml')

.PHONY: demo test lint docs benchmark-tools dist

demo: .venv/with-plot
	python examples/digits.py

test: .venv/with-all .venv/group-test
	cargo test --locked --quiet --package otprofile-core --lib
	python -m pytest --quiet --numprocesses 2
	python -m mypy.stubtest otprofile._core

lint: .venv/with-all .venv/group-lint
	ruff check .
	ruff format --check .
	mypy
	cargo fmt --all --check
	cargo clippy --locked --workspace --all-targets -- --deny warnings

docs: .venv/with-all
	python examples/digits.py docs/images/digits.png
	python docs/run_examples.py docs/images
	python docs/make_api.py > docs/api.md

benchmark-tools: .venv/with-plot .venv/group-benchmark

dist: .venv/group-release
	maturin build --locked --sdist --zig --compatibility manylinux2014 --out dist

.venv/ready:
	$(PYTHON) -m venv .venv
	$(PIP) 'pip>=25.1' 'maturin>=1.9,<2'
	touch $@

.venv/with-%: $(SOURCES) | .venv/ready
	maturin develop --quiet --locked --extras $*
	touch $@

.venv/group-%: pyproject.toml | .venv/ready
	$(PIP) --group $*
	touch $@
