#!/usr/bin/env bash
# Compares the library with its own code at an earlier commit, in one process.
#
# usage: benches/earlier/run.sh COMMIT FILE...    files of sorted, distinct UTF-8 keys
#        benches/earlier/run.sh COMMIT --lint     only runs rustfmt and clippy
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
commit=${1:?give a commit, and then files of keys}
shift

library=$here/target/library
rm -rf "$library"
mkdir -p "$library"
# With -m the files are new, so cargo never mistakes them for those of another commit.
git -C "$here/../.." archive "$commit" | tar -xm -C "$library"
# Cargo cannot link two crates of one name and version.
sed -i -E '/^version = |^trieseg/s/"(=?)[0-9]+\.[0-9]+\.[0-9]+"/"\10.0.0"/' "$library/Cargo.toml"
cp "$here/../../Cargo.lock" "$here"

if [[ ${1:-} == --lint ]]; then
  rustfmt --edition 2024 --check "$here/src/main.rs"
  exec cargo clippy --manifest-path "$here/Cargo.toml" -- -D warnings
fi
exec cargo run --release --manifest-path "$here/Cargo.toml" -- "$@"
