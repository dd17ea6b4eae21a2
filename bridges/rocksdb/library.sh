#!/usr/bin/env bash
# Builds RocksDB once, for this CPU, in a cache outside the checkout, and prints the variables that
# make cargo link against that build:
#
#     eval "$(bridges/rocksdb/library.sh)"
#
# Without them, cargo builds RocksDB again for each profile and workspace, which takes half an hour
# on two cores. ROCKSDB_OPT_LEVEL=0 builds it sooner, for tests but not for benchmarks.
set -euo pipefail
lock="$(cd "$(dirname "$0")/../.." && pwd)/Cargo.lock"
version=$(grep -A1 '^name = "librocksdb-sys"' "$lock" | sed -n 's/^version = "\([^+"]*\).*/\1/p')
cpu=$(rustc --print cfg -C target-cpu=native | cksum | cut -d' ' -f1)
level=${ROCKSDB_OPT_LEVEL:-3}
cache="${XDG_CACHE_HOME:-$HOME/.cache}/trieseg/rocksdb-$version-$cpu-O$level"

if [ ! -f "$cache/librocksdb.a" ]; then
  mkdir -p "$cache/build/src"
  cd "$cache/build"
  cp "$lock" .
  touch src/lib.rs
  cat >Cargo.toml <<EOF
[package]
name = "library"
edition = "2024"

[workspace]

[dependencies]
librocksdb-sys = { version = "=$version", features = ["snappy", "lz4", "zstd", "zlib", "bzip2"] }
EOF
  env -u ROCKSDB_LIB_DIR RUSTFLAGS="-C target-cpu=native" CARGO_PROFILE_RELEASE_OPT_LEVEL="$level" \
    cargo build --release --target-dir target >&2
  mv target/release/build/librocksdb-sys-*/out/librocksdb.a "$cache"
  cd "$cache"
  rm -r build
fi
printf 'export ROCKSDB_LIB_DIR=%q ROCKSDB_STATIC=1\n' "$cache"
