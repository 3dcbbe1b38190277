#!/bin/sh
# Installs the system packages that are missing for the named needs: cc, rust, hdf5, mpi, libclang, gmsh, hypre, python.
set -eu
PATH=${CARGO_HOME:-$HOME/.cargo}/bin:$PATH

has() { command -v "$1" >/dev/null 2>&1; }

# Whether rustc is there, and no older than Cargo.toml asks.
has_rust() {
    needed=$(sed -n 's/^rust-version = "1\.\([0-9]*\).*/\1/p' "$(dirname "$0")/../Cargo.toml")
    found=$(rustc --version 2>/dev/null | sed -n 's/^rustc 1\.\([0-9]*\).*/\1/p')
    has cargo && [ "${found:-0}" -ge "$needed" ]
}

# Distributions ship an older Rust than the crate needs, so it comes from rustup, for this user alone.
install_rust() {
    echo "Installing the stable Rust toolchain with rustup" >&2
    if has rustup; then
        rustup toolchain install stable || true
    else
        curl --proto '=https' --tlsv1.2 -sSf https://sh.rustup.rs | sh -s -- -y || true
    fi
    has_rust || {
        echo "Spanwise needs Rust 1.$needed or later, as the default toolchain: see https://rustup.rs" >&2
        exit 1
    }
}

# Whether MPI's compiler wrapper finds the header $1, with the further arguments as flags.
finds_header() {
    header=$1
    shift
    echo "#include <$header>" | "${MPICC:-mpicc}" "$@" -E -x c - >/dev/null 2>&1
}

# Whether an MPI other than the distribution's has been chosen, by a variable that the Rust bindings read or
# by a module on the PATH. It is never replaced: if it does not work, that is an error.
has_site_mpi() {
    [ -z "${MPI_PKG_CONFIG:-}${CRAY_MPICH_DIR:-}" ] || return 0
    case ${MPICC:+chosen}$(command -v mpicc) in
    "" | /usr/bin/mpicc | /bin/mpicc) return 1 ;;
    esac
    finds_header mpi.h || {
        echo "${MPICC:-$(command -v mpicc)} cannot compile with mpi.h. Load the site's compiler and MPI modules, or correct MPICC." >&2
        exit 1
    }
}

satisfied() {
    case $1 in
    cc) has cc ;;
    # The system package is only the tool that downloads rustup.
    rust) has_rust || has rustup || has curl ;;
    hdf5) [ -n "${HDF5_DIR:-}" ] || pkg-config --exists hdf5 2>/dev/null ;;
    # Debian ships mpicc apart from the headers.
    mpi) has_site_mpi || { finds_header mpi.h && { has mpirun || has mpiexec || has srun; }; } ;;
    libclang)
        [ -n "${LIBCLANG_PATH:-}" ] || [ "$(uname)" = Darwin ] ||
            ls /usr/lib/llvm-*/lib/libclang.so /usr/lib*/libclang.so 2>/dev/null | grep -q .
        ;;
    gmsh) has gmsh ;;
    hypre) finds_header HYPRE.h -I/usr/include/hypre ;;
    python) python3 -c 'import ensurepip, venv' 2>/dev/null ;;
    *) echo "unknown need: $1" >&2 && exit 2 ;;
    esac
}

packages() {
    case $manager:$1 in
    apt-get:cc) echo build-essential ;;
    *:cc) echo gcc ;;
    *:rust) echo curl ca-certificates ;;
    apt-get:hdf5) echo pkg-config libhdf5-dev ;;
    dnf:hdf5 | zypper:hdf5) echo pkgconf-pkg-config hdf5-devel ;;
    pacman:hdf5 | brew:hdf5) echo pkgconf hdf5 ;;
    apt-get:mpi) echo libopenmpi-dev openmpi-bin ;;
    dnf:mpi | zypper:mpi) echo openmpi-devel ;;
    *:mpi) echo openmpi ;;
    apt-get:libclang) echo libclang-dev ;;
    dnf:libclang | zypper:libclang) echo clang-devel ;;
    *:libclang) echo clang ;;
    apt-get:hypre) echo libhypre-dev ;;
    dnf:hypre | zypper:hypre) echo hypre-devel ;;
    apt-get:python) echo python3 python3-venv ;;
    pacman:python) echo python ;;
    *:python) echo python3 ;;
    *) echo "$1" ;;
    esac
}

install_system_packages() {
    sudo=
    if [ "$(id -u)" != 0 ] && [ "$manager" != brew ]; then sudo=sudo; fi
    if [ -z "$manager" ] || { [ -n "$sudo" ] && ! has sudo; }; then
        echo "Missing system packages:$missing. Have them installed, then try again." >&2
        echo "On a cluster, load its HDF5 and MPI modules, and set HDF5_DIR, MPICC or LIBCLANG_PATH where they are not found." >&2
        exit 1
    fi

    echo "Installing with ${sudo:+sudo }$manager:$missing" >&2
    # shellcheck disable=SC2086  # the list is meant to split
    case $manager in
    apt-get)
        $sudo apt-get update -qq
        $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing
        ;;
    dnf | zypper) $sudo $manager install -y $missing ;;
    pacman) $sudo pacman -S --needed --noconfirm $missing ;;
    brew) brew install $missing ;;
    esac
}

manager=
for candidate in apt-get dnf zypper pacman brew; do
    if [ -z "$manager" ] && has $candidate; then manager=$candidate; fi
done

missing=
for need in "$@"; do
    satisfied "$need" || missing="$missing $(packages "$need")"
done
[ -z "$missing" ] || install_system_packages

case " $* " in
*" rust "*) has_rust || install_rust ;;
esac
