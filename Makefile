# make run        build, and run the 3D cylinder wake (or CASE=file, with ARGS="--set ...")
# make test       the quick tests
# make lint       rustfmt, clippy and ruff
# make validate   the long validations (or ONLY=part-of-a-name)
# make bench      the cost of a step (ARGS="--semtex DIR --session FILE" adds the peer)

CASE ?= configs/cylinder.toml
TARGET := $(abspath $(or $(CARGO_TARGET_DIR),target))
VENV := $(TARGET)/venv

.PHONY: run build test lint validate bench packages

run: build
	"$(TARGET)/release/spanwise" run "$(CASE)" $(ARGS)

build: packages
	cargo build --release --locked

test: packages python
	cargo test --locked
	SPANWISE="$(TARGET)/debug/spanwise" "$(VENV)/bin/pytest" -q -p no:cacheprovider tests/python

lint: packages python
	cargo fmt --check
	cargo clippy --locked --all-targets -- -D warnings
	"$(VENV)/bin/ruff" check
	"$(VENV)/bin/ruff" format --check

validate: packages
	cargo test --release --locked --test validate -- $(ONLY)

bench: packages
	cargo bench --locked --bench step -- $(ARGS)

packages:
	@sh scripts/install-packages.sh hdf5

.PHONY: python
python:
	@cmp -s tests/python/requirements.txt "$(VENV)/installed.txt" || { \
		sh scripts/install-packages.sh python && \
		python3 -m venv "$(VENV)" && \
		"$(VENV)/bin/pip" install -q -r tests/python/requirements.txt && \
		cp tests/python/requirements.txt "$(VENV)/installed.txt"; }
