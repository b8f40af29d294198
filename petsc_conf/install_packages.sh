#!/bin/sh
# Installs those of the named Debian packages that are missing.
set -eu
if ! command -v apt-get >/dev/null; then
  echo "This system has no apt-get. Install PETSc, zlib and xxHash yourself, then run make with PETSC_DIR (and PETSC_ARCH, SLEPC_DIR) set." >&2
  exit 1
fi

for package; do
  shift
  [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || set -- "$@" "$package"
done
[ $# -gt 0 ] || exit 0

sudo=
if [ "$(id -u)" != 0 ]; then
  sudo=sudo
  command -v sudo >/dev/null || { echo "There is no sudo. As root, run: apt-get install $*" >&2 && exit 1; }
fi
echo "Installing $*"
# One unreachable source need not be the one that holds these packages.
$sudo apt-get -q update || true
$sudo env DEBIAN_FRONTEND=noninteractive apt-get -q install -y --no-install-recommends "$@"
