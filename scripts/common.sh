# shellcheck shell=bash
# Sourced by the other scripts. Moves to the project's root and defines the set-up that they share.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

say() { printf '==> %s\n' "$*" >&2; }

# install_packages LIST...: installs what is missing of scripts/packages/LIST.txt.
install_packages() {
  local list package missing=() as_root=()
  for list in "$@"; do
    while read -r package; do
      [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
    done <"scripts/packages/$list.txt"
  done
  ((${#missing[@]})) || return 0
  if ((EUID != 0)); then
    command -v sudo >/dev/null || { say "As root, run: apt-get install ${missing[*]}"; exit 1; }
    as_root=(sudo)
  fi
  say "Installing Debian packages: ${missing[*]}"
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
}

# The one client of the tests that comes from npm. Other packagings of Node.js bring their own npm.
install_node_pg() {
  [[ ! -d build/npm/node_modules/pg ]] || return 0
  command -v npm >/dev/null || install_packages npm
  say "Installing node-pg into build/npm"
  mkdir -p build/npm
  npm install --silent --no-audit --no-fund --ignore-scripts --prefix build/npm pg@8.16.3
}

# build_folder PRESET
build_folder() { if [[ $1 == release ]]; then echo build; else echo "build-$1"; fi; }

# configure PRESET ON|OFF: OFF leaves out the tests, and so does not need their packages.
configure() { cmake --preset "$1" -DRIGOR_TESTS="$2" --log-level=WARNING >/dev/null; }

# build PRESET ON|OFF [TARGET...]
build() {
  say "Building ($1); the first time takes a few minutes"
  configure "$1" "$2"
  ninja -C "$(build_folder "$1")" -j "$(nproc)" "${@:3}"
}
