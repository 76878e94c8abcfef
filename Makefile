# Each target sets up what it needs in .venv. Python 3.11+ and Rust must be installed.
PYTHON ?= python3
export VIRTUAL_ENV := $(CURDIR)/.venv
export PATH := $(VIRTUAL_ENV)/bin:$(PATH)
export PIP_QUIET := 1
export PIP_DISABLE_PIP_VERSION_CHECK := 1
PIP := .venv/bin/python -m pip install
SOURCES := pyproject.toml Cargo.toml Cargo.lock $(shell find rust -name '*.rs' -o -name '*.toml')

.PHONY: demo test test-python test-rust test-frameworks test-aarch64 lint docs pictures benchmark-tools dist

demo: .venv/with-plot
	python examples/digits.py
	python examples/screening.py

test: test-python test-rust

test-python: .venv/with-all .venv/group-dev
	python -m pytest --quiet --numprocesses 2
	python -m mypy.stubtest otprofile._core

test-rust:
	cargo test --locked --quiet --package otprofile-core --package otprofile-numbers --lib

test-frameworks: .venv/with-all .venv/group-dev .venv/group-frameworks
	python -m pytest --quiet tests/frameworks

# Needs Debian's qemu-user and gcc-aarch64-linux-gnu.
test-aarch64:
	rustup target add aarch64-unknown-linux-gnu
	CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc \
	CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER='qemu-aarch64 -L /usr/aarch64-linux-gnu' \
	$(MAKE) test-rust CARGO_BUILD_TARGET=aarch64-unknown-linux-gnu

lint: .venv/with-all .venv/group-dev
	ruff check .
	ruff format --check .
	cargo fmt --all --check
	cargo clippy --locked --quiet --workspace --all-targets -- --deny warnings
	mypy
	lint-imports --no-cache

docs: .venv/with-all .venv/group-docs
	rm -rf docs/generated build/site
	sphinx-build --quiet --fail-on-warning --fresh-env --doctree-dir build/doctrees docs build/site

pictures: .venv/with-all .venv/group-frameworks
	python examples/digits.py docs/images/digits.png
	python docs/run_examples.py docs/images
	for name in registration fitting adaptation colours; do python examples/gallery/$$name.py docs/images/$$name.png; done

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

# Two installs must not run at once.
.venv/group-dev: | .venv/with-all
.venv/group-docs: | .venv/group-dev
.venv/group-frameworks: | .venv/group-docs

.venv/group-%: pyproject.toml | .venv/ready
	$(PIP) --group $*
	touch $@
