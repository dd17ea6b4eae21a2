#!/usr/bin/env bash
# Runs the test suites of tantivy and tantivy-columnar, from their published sources, on this crate.
#
# usage: suites.sh [FILTER...]    the tests whose names have any of these words; by default all, and the
#                                 documentation's too
#        STOCK=1 suites.sh ...    on the stock crate instead, and without leaving any out
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$here/target}
work=$CARGO_TARGET_DIR/suites

left_out=(
  # tantivy-columnar
  test_dataframe_writer_bytes # Asserts that a column of two terms has the stock crate's 73 bytes.
  test_dataframe_writer_str   # The same.
  # Asserts that a file has at most 128 bytes, with the dictionary of its column's name.
  test_merge_generated_tie_breaker_columns_stays_small

  # tantivy. Each asserts the exact length of a file of fast fields, which has a dictionary of their names.
  fastfield::tests::test_fastfield_bool_default_value
  fastfield::tests::test_fastfield_bool_large
  fastfield::tests::test_fastfield_bool_small
  fastfield::tests::test_intfastfield_large
  fastfield::tests::test_intfastfield_large_numbers
  fastfield::tests::test_intfastfield_null_amplitude
  fastfield::tests::test_intfastfield_small
  fastfield::tests::test_signed_intfastfield_normal
)

settings=(--config 'profile.dev.debug=false')
skips=()
if [[ -z ${STOCK:-} ]]; then
  settings+=(--config "patch.crates-io.tantivy-sstable.path='$here'" --config 'profile.dev.package.trieseg.opt-level=2')
  for name in "${left_out[@]}"; do skips+=(--skip "$name"); done
fi
targets=(--lib --tests)
(($# > 0)) || targets=()

# The example's lock file pins the versions, and cargo says where it has unpacked them.
packages=$(cargo metadata --locked --format-version 1 --manifest-path "$here/example/Cargo.toml")
suite() {
  local name=$1 features=$2 manifest
  shift 2
  manifest=$(grep -oE "\"manifest_path\":\"[^\"]*/$name-[0-9.]+/Cargo.toml" <<<"$packages" | cut -d'"' -f4)
  mkdir -p "$work/$name"
  cp -rp "$(dirname "$manifest")"/. "$work/$name"
  printf '\n[workspace]\n' >>"$work/$name/Cargo.toml"
  cd "$work/$name"
  # The published lock file pins a libc that is older than this crate needs.
  cargo update --quiet libc
  if [[ -z ${STOCK:-} ]]; then
    cargo tree "${settings[@]}" --features "$features" --invert tantivy-sstable --depth 0 | grep -F "($here)"
  fi
  cargo test "${settings[@]}" --features "$features" --no-fail-fast "${targets[@]}" -- "${skips[@]}" "$@" || status=1
}
status=0
suite tantivy-columnar zstd-compression "$@"
suite tantivy quickwit,failpoints "$@"
exit $status
