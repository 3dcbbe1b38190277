# make run        build, and run the 3D cylinder wake (or CASE=file, with ARGS="--set ...")
# make install    put the program on the PATH (FEATURES=mpi for mpirun)
# make mpi        build for mpirun
# make test       the quick tests
# make lint       rustfmt, clippy, ruff and mypy
# make validate   the long validations but those of turbulence (or ONLY=part-of-a-name)
# make bench      the cost of a step (ARGS="--help" lists the studies, the peers and --baseline)
# make bench-mpi  two ranks against one, and the traffic and memory of eight
# make bench-solvers  the studies of the linear solvers, with plots (or ONLY=part-of-a-name)

CASE ?= configs/cylinder.toml
TARGET := $(abspath $(or $(CARGO_TARGET_DIR),target))
VENV := $(TARGET)/venv
# rustup installs there, and a new installation is not yet on the shell's PATH.
export PATH := $(or $(CARGO_HOME),$(HOME)/.cargo)/bin:$(PATH)

# Optimising the library takes minutes, so it is done once, for the tests that run whole flows. The unit
# tests and the program without MPI are compiled without optimisation, on the same dependencies.
UNOPTIMISED := --features _mpi-dependencies --config profile.test.package.spanwise.opt-level=0
# The tests that need other people's files are reported as ignored where those are absent.
WITH_SHARED_DATA := $(if $(wildcard ../shared/.),--include-ignored)

.PHONY: run build install mpi test lint validate bench bench-mpi bench-solvers packages mpi-packages

run: build
	"$(TARGET)/release/spanwise" run "$(CASE)" $(ARGS)

build: packages
	cargo build --release --locked

install: $(if $(findstring mpi,$(FEATURES)),mpi-packages,packages)
	cargo install --locked --path . --features "$(FEATURES)"

mpi: mpi-packages
	cargo build --release --locked --features mpi

# The tests' ranks are all on one machine, so Open MPI need not probe for networks.
test: export OMPI_MCA_pml = ob1
test: export OMPI_MCA_btl = self,vader
test: mpi-packages python
	cargo test --locked $(UNOPTIMISED) --lib
	cargo test --locked $(UNOPTIMISED) --test suite without_mpi
	cargo test --locked --features mpi --test suite --test allocations -- $(WITH_SHARED_DATA)
	cargo test --locked $(UNOPTIMISED) --doc
	SPANWISE="$(TARGET)/debug/spanwise" "$(VENV)/bin/pytest" -q -p no:cacheprovider tests/python

lint: mpi-packages python
	cargo fmt --check
	cargo clippy --locked --all-targets -- -D warnings
	cargo clippy --locked --all-targets --features mpi -- -D warnings
	"$(VENV)/bin/ruff" check
	"$(VENV)/bin/ruff" format --check
	cd postprocess && "$(VENV)/bin/mypy" spanwise examples

validate: mpi-packages
	cargo test --release --locked --features mpi --test validate -- $(ONLY)

bench: packages
	@sh scripts/install-packages.sh gmsh
	cargo bench --locked --bench step -- $(ARGS)

bench-mpi: mpi-packages
	@sh scripts/install-packages.sh gmsh
	cargo bench --locked --features mpi --bench ranks

bench-solvers: mpi-packages
	@sh scripts/install-packages.sh gmsh hypre
	cargo bench --locked --features mpi --bench solvers -- $(ONLY)

mpi-packages:
	@sh scripts/install-packages.sh cc rust hdf5 mpi libclang

packages:
	@sh scripts/install-packages.sh cc rust hdf5

.PHONY: python
python:
	@cat tests/python/*.txt | cmp -s - "$(VENV)/installed.txt" || { \
		sh scripts/install-packages.sh python && \
		python3 -m venv "$(VENV)" && \
		"$(VENV)/bin/pip" install -q -r tests/python/requirements.txt && \
		"$(VENV)/bin/pip" install -q --no-deps --upgrade --target "$(VENV)/old-vtk" -r tests/python/old-vtk.txt && \
		cat tests/python/*.txt > "$(VENV)/installed.txt"; }
