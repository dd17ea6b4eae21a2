#!/usr/bin/env bash
# Builds one program three times: on tantivy's fst, on the stock tantivy-sstable, and on this crate. Then it
# indexes the same documents with each, checks that they give the same answers, and prints their figures.
#
# usage: run.sh TEXT URLS    a file of any UTF-8 text, and a file with a URL on each line
#        run.sh --check      a small corpus, in unoptimized builds
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
crate=$(dirname "$here") root=$here/../../..
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$crate/target}
work=$CARGO_TARGET_DIR/compare
mkdir -p "$work"

profile=release output=release rounds=${ROUNDS:-5}
if [[ ${1:?give a text and a list of URLs, or --check} == --check ]]; then
  profile=dev output=debug rounds=1
  cat "$root"/docs/*.md "$root"/src/*/*.rs >"$work/text"
  cat "$root"/samples/*.txt >"$work/urls"
  set -- "$work/text" "$work/urls"
fi

# The patch changes the lock file, so each build is of a copy.
build() {
  local name=$1
  shift
  mkdir -p "$work/$name-source"
  cp -r "$here"/{Cargo.toml,Cargo.lock,src} "$work/$name-source"
  cargo build --manifest-path "$work/$name-source/Cargo.toml" --profile "$profile" "$@"
  cp "$CARGO_TARGET_DIR/$output/compare" "$work/$name"
}
build fst
build sstable --features quickwit
patched=(--features quickwit --config "patch.crates-io.tantivy-sstable.path='$crate'")
build trieseg "${patched[@]}"
# cargo only warns of a patch that it does not use.
cargo tree --manifest-path "$work/trieseg-source/Cargo.toml" "${patched[@]}" --invert tantivy-sstable --depth 0 |
  grep -F "($crate)" >&2
"$work/fst" report "$work" "$rounds" "$@"
