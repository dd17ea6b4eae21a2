#!/usr/bin/env bash
# Runs one fuzz target, after creating the seed corpus if it is missing.
#
# Usage: fuzz/run.sh TARGET [SECONDS [FLAG...]]. Needs cargo-fuzz.
# SANITIZER=none runs several times as many inputs, but does not detect out-of-bounds reads.
set -euo pipefail
cd "$(dirname "$0")/.."
target=${1:?name one of fuzz/targets} seconds=${2:-600}

[ -d fuzz/corpus/segment ] || cargo test --lib -- --ignored write_seeds
if [ ! -d fuzz/corpus/list ]; then
  mkdir fuzz/corpus/list
  # The first two bytes of each seed choose the flags and the read size (cli/src/fuzzing/list.rs).
  { printf '\x70\x05'; head -n 5 samples/news.txt; } >fuzz/corpus/list/plain
  { printf '\x71\x05'; printf 'a\t1\r\n\r\nb\t2' | gzip; } >fuzz/corpus/list/gzip
  printf '\x70\x00\x28\xb5\x2f\xfd\x20\x04\x21\0\0a\nb\n' >fuzz/corpus/list/zstd
  printf '\x72\x01\xff\xfea\0 \0\n\0' >fuzz/corpus/list/utf16
  printf '\x79\x0ft\nh,0\n"a""\r\nb",1\n,\nc,"2"\n' >fuzz/corpus/list/quoted
  printf '\x79\x83a,1,2\nb,"3",4,,\n' >fuzz/corpus/list/columns
fi
if [ ! -d fuzz/corpus/table ]; then
  mkdir fuzz/corpus/table
  # The first byte chooses the flags (cli/src/fuzzing/table.rs).
  { printf '\x01'; head -n 9 samples/news.txt; } >fuzz/corpus/table/list
  printf '\x45york,1\r\nyork city,2\n"a,""b",3\n,\nyork\n' >fuzz/corpus/table/quoted
  printf '\x98title\nname\tlegs\nant\t6\nbee\t6\nbee\t4\n' >fuzz/corpus/table/header
fi
if [ "$target" = term_dictionary ] && [ ! -d fuzz/corpus/term_dictionary ]; then
  cargo test --manifest-path bridges/tantivy-sstable/Cargo.toml --test dictionary -- --ignored write_seeds
fi
# Comparison tracing helps the fuzzer find a file's magic numbers. It is off for the targets that
# build segments, where it would take nearly all the time.
case $target in model | scratch) tracing=--no-trace-compares ;; *) tracing= ;; esac
# The sanitizers need unstable flags of the compiler. Summaries and expected panics go to standard error.
RUSTC_BOOTSTRAP=1 cargo fuzz run --debug-assertions $tracing --codegen-units 16 \
  --sanitizer "${SANITIZER:-address}" "$target" -- \
  -max_total_time="$seconds" -timeout=20 -malloc_limit_mb=256 -rss_limit_mb=2048 \
  -entropic_scale_per_exec_time=1 -len_control=10 -close_fd_mask=2 -print_final_stats=1 "${@:3}"
