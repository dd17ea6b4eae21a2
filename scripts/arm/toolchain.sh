# shellcheck shell=bash
# Sourced by scripts/arm.sh. Installs what is missing, and exports the variables that make cargo
# build for AArch64 and run the result under QEMU.

target=aarch64-unknown-linux-gnu
cache=${XDG_CACHE_HOME:-$HOME/.cache}/trieseg

fail() {
  echo "arm.sh: $*" >&2
  exit 1
}

install_cross_tools() {
  local packages=(build-essential gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user) sudo=()
  command -v qemu-aarch64 >/dev/null &&
    aarch64-linux-gnu-gcc -E -include stdio.h - </dev/null >/dev/null 2>&1 && return
  command -v apt-get >/dev/null || fail "install qemu-aarch64, and aarch64-linux-gnu-gcc with its libc"
  [ "$(id -u)" = 0 ] || sudo=(sudo)
  "${sudo[@]}" apt-get update
  "${sudo[@]}" apt-get install --yes --no-install-recommends "${packages[@]}"
}

# Unpacks the Rust compiler of the Debian suite $1, the libraries that it needs, and its standard
# library for AArch64 into the directory $2. A standard library works only with the compiler that
# built it, so rustup's compiler cannot use Debian's.
#
# apt checks the signatures as usual, but keeps its state in $2 and installs nothing.
unpack_debian_rust() (
  suite=$1 root=$2 apt=$2/apt
  find_mirror() {
    # shellcheck disable=SC2016 # apt expands $(REPO_URI).
    apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' 2>/dev/null | sed -n 1p
  }
  mirror=$(find_mirror || true)
  if [ -z "$mirror" ] && [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
    apt-get update
    mirror=$(find_mirror)
  fi
  [ -n "$mirror" ] || fail "apt knows no Debian mirror; run 'rustup target add $target'"

  rm -rf "$root"
  mkdir -p "$apt"/{lists/partial,archives/partial,sources.list.d} "$root/wrappers"
  touch "$apt/status"
  echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $suite main" >"$apt/sources.list"
  cat >"$apt/apt.conf" <<CONF
Dir::Cache "$apt";
Dir::State "$apt";
Dir::State::status "$apt/status";
Dir::Etc::SourceList "$apt/sources.list";
Dir::Etc::SourceParts "$apt/sources.list.d";
Dir::Etc::Preferences "$apt/preferences";
Dir::Etc::PreferencesParts "$apt/sources.list.d";
APT::Architectures { "arm64"; };
APT::Default-Release "";
Acquire::Languages "none";
#clear APT::Update;
#clear Acquire::IndexTargets::deb::Contents-deb;
#clear Acquire::IndexTargets::deb::DEP-11;
CONF
  cd "$apt/archives"
  apt-get -qq -c "$apt/apt.conf" update --error-on=any
  apt-get -qq -c "$apt/apt.conf" install --download-only --no-install-recommends rustc rust-clippy
  apt-get -qq -c "$apt/apt.conf" download libstd-rust-dev:arm64
  for package in *.deb; do dpkg-deb --extract "$package" "$root"; done
  cd "$root"
  rm -r "$apt"

  # The compiler needs the suite's glibc, so it starts through that glibc's dynamic loader.
  libraries=$root/usr/lib/$(gcc -print-multiarch)
  loaders=("$libraries"/ld-linux*.so.*)
  for tool in rustc clippy-driver; do
    printf '#!/usr/bin/env bash\nSYSROOT=%q exec %q --library-path %q %q "$@"\n' \
      "$root/usr" "${loaders[0]}" "$libraries" "$root/usr/bin/$tool" >"wrappers/$tool"
    chmod +x "wrappers/$tool"
  done
  wrappers/rustc --version
  touch complete
)

install_cross_tools >&2
if [ -d "$(rustc --print target-libdir --target $target)" ]; then
  clippy_driver=$(rustc --print sysroot)/bin/clippy-driver
else
  # The first suite that has Rust 1.95 or later.
  suite=forky
  debian_rust=$cache/rust-$suite
  [ -f "$debian_rust/complete" ] || unpack_debian_rust $suite "$debian_rust" >&2
  export RUSTC=$debian_rust/wrappers/rustc
  clippy_driver=$debian_rust/wrappers/clippy-driver
fi

qemu=(qemu-aarch64 -cpu neoverse-n1 -L /usr/aarch64-linux-gnu)
export CARGO_BUILD_TARGET=$target
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER=${qemu[*]}
# A directory of its own, so that two compilers do not keep replacing each other's build scripts.
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$PWD/target}/arm
