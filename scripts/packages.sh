# Sourced by the other scripts. It moves to the top of the project, and defines `need`.
cd "$(dirname "$0")/.." || exit 1

BUILD_PACKAGES="g++ cmake ninja-build libboost-dev libxsimd-dev"
TEST_PACKAGES="$BUILD_PACKAGES doctest-dev texlive-latex-base python3-numpy libeigen3-dev liburdfdom-dev libopenmpi-dev openmpi-bin coinor-libipopt-dev"
# clang-tidy 22 does not search the system's headers, which makes it three times as fast as Debian's.
LINTER_PACKAGES="clang-tools=22.1 clang-22 llvm-openmp"
JOBS=${JOBS:-$(getconf _NPROCESSORS_ONLN)}

# Installs those of the given Debian packages that are missing. Where it cannot, it names them and goes on, since
# the same software may be there by another route.
need() {
  if ! command -v dpkg-query >/dev/null || ! command -v apt-get >/dev/null; then
    echo "This needs the software that Debian packages as: $*" >&2
    return
  fi
  missing=
  for package in "$@"; do
    dpkg-query -W -f='${Status}\n' "$package" 2>/dev/null | grep -q 'ok installed' || missing="$missing $package"
  done
  [ -n "$missing" ] || return 0
  as_root=
  if [ "$(id -u)" != 0 ]; then
    if [ -t 0 ]; then as_root="sudo"; else as_root="sudo -n"; fi
  fi
  echo "Installing$missing" >&2
  if ! { $as_root apt-get update -qq &&
    $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing >/dev/null; }; then
    echo "Could not install them. As root, run: apt-get install$missing" >&2
  fi
}

# Configures, builds and tests a CMake preset. Further arguments go to CMake.
test_preset() {
  preset=$1
  shift
  cmake --preset "$preset" --log-level=WARNING "$@"
  cmake --build "build/$preset" --parallel "$JOBS"
  ctest --test-dir "build/$preset" --parallel "$JOBS" --output-on-failure --no-tests=error
}

# Installs packages from conda-forge into a folder, unless an earlier call has put the same there.
from_conda() {
  folder=$1
  shift
  [ "$(cat "$folder/wanted" 2>/dev/null)" != "$*" ] || return 0
  if ! command -v micromamba >/dev/null; then
    echo "This needs micromamba, to install from conda-forge: $*" >&2
    return 1
  fi
  rm -rf "$folder"
  micromamba create -y -q -p "$PWD/$folder" -c conda-forge "$@" || return 1
  echo "$*" >"$folder/wanted"
}

# Sets `nvcc` to that of this machine, or else to conda-forge's.
find_nvcc() {
  nvcc=$(command -v nvcc) && return
  from_conda build/toolkit cuda-version=13 cuda-nvcc-impl cuda-cudart-static libcurand-dev
  nvcc=$PWD/build/toolkit/bin/nvcc
}
