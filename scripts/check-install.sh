#!/bin/sh
# Installs the last commit from a git URL, and from the crate that `cargo package` builds. Each binary must
# then run `init`, `run` and `report` away from any source. An argument is another URL to install from.
set -eu
cd "$(dirname "$0")/.."
url=${1:-file://$(pwd)}
sh scripts/install-packages.sh hdf5

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
# The two builds share their dependencies.
export CARGO_TARGET_DIR="${CARGO_TARGET_DIR:-$work/target}"

cargo package --locked --no-verify
tar -xzf "$CARGO_TARGET_DIR/package/spanwise-$(cargo pkgid | sed 's/.*[#@]//').crate" -C "$work"
cd "$work"
cargo install --locked --path spanwise-* --root from-crate
rm -r spanwise-*
cargo install --locked --git "$url" --root from-git spanwise

for root in from-crate from-git; do
    (
        cd $root
        bin/spanwise --version
        bin/spanwise init cylinder wake
        bin/spanwise run wake/case.toml --out wake/run --set time.end=1 --set statistics.start=0.5
        rm wake/run/report.html
        bin/spanwise report wake/run
        grep -q 'Streamwise vorticity' wake/run/report.html
    )
    echo "$root: ok"
done
