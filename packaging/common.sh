# shellcheck shell=bash
# What the scripts here share.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
checkout=$(pwd -P)
cd "$checkout"
mkdir -p "${SMI_TOOLS:=${XDG_CACHE_HOME:-$HOME/.cache}/smi-lsp-tools}"
SMI_TOOLS=$(realpath "$SMI_TOOLS")
export SMI_TOOLS

fail() { echo "error: $*" >&2; exit 2; }
need() { command -v "$1" >/dev/null || fail "$1 is not installed: $2"; }
step() { printf '\n== %s (at %s s)\n' "$*" "$SECONDS"; "$@"; }

# The one file in dist/ whose name ends like this.
packaged() {
  local files=("$checkout"/dist/*"$1")
  [ -f "${files[0]}" ] || fail "dist/ has no *$1: run packaging/dist"
  echo "${files[0]}"
}

# Sets cargo up to build for one system, in a folder that checkouts share, and with no path of this machine in the binary.
prepare_build() {
  export CARGO_TARGET_DIR=$SMI_TOOLS/target-$1
  export CARGO_ENCODED_RUSTFLAGS="--remap-path-prefix=${CARGO_HOME:-$HOME/.cargo}/registry/src=crates"
  mkdir -p "$CARGO_TARGET_DIR"
  # cargo goes by times, so it could take another checkout's crates for this one's.
  if [ "$(cat "$CARGO_TARGET_DIR/checkout" 2>/dev/null)" != "$checkout" ]; then
    find "$CARGO_TARGET_DIR" -mindepth 1 -type d -name 'smi-*' -prune -exec rm -rf {} +
    echo "$checkout" >"$CARGO_TARGET_DIR/checkout"
  fi
}
