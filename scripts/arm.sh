#!/usr/bin/env bash
# Builds the library for AArch64 Linux and runs it under QEMU. On Debian, it installs what it needs.
#
#     scripts/arm.sh test [FILTER...]   the tests that depend on the kernel, or those that match
#     scripts/arm.sh clippy             clippy, with warnings denied
#     scripts/arm.sh count KEYS.txt     instructions per query, on the NEON and portable kernels
set -euo pipefail
case ${1:-}:$# in
  test:* | clippy:1) ;;
  count:2) keys=$(realpath -e "$2") ;;
  *) sed -n 's/^#     /usage: /p' "$0" >&2 && exit 2 ;;
esac
cd "$(dirname "$0")/.."
# shellcheck source=scripts/arm/toolchain.sh
source scripts/arm/toolchain.sh

run_tests() {
  # The test that is skipped takes minutes under QEMU, and compares only what writers produce.
  if [ $# -eq 0 ]; then
    set -- cpu:: bits:: tests::model:: tests::cursors:: tests::whole:: golden:: \
      queries:: tables:: no_query_of --skip sorting_gives_the_bytes
    export TRIESEG_CASES_DIVISOR=${TRIESEG_CASES_DIVISOR:-8}
    cargo test --locked -p trieseg --lib --test api -- --ignored tests::model::sweep_
  fi
  cargo test --locked -p trieseg --lib --test api -- "$@"
}

# The number of instructions that the command executes. QEMU logs the instructions of each block of
# code when it translates it, and the block's address each time that it runs. `nochain` keeps it from
# jumping between blocks without logging.
instructions() {
  "${qemu[@]}" -d in_asm,exec,nochain -D /dev/fd/3 "$@" 3>&1 >&2 | awk '
    /^Trace / { if (pending) size[$3] = pending; pending = 0; total += size[$3]; next }
    /^IN:/ { pending = 0 }
    /^0x[0-9a-f]+:  [0-9a-f]+  / { pending++ }
    END {
      if (!total) { print "arm.sh: this QEMU logs no disassembly" >"/dev/stderr"; exit 1 }
      printf "%.0f\n", total
    }'
}

# The instructions of one query of kind $1, with TRIESEG_PORTABLE=$2. The difference of two passes
# and one leaves out start-up, and the checksums that are verified on first use.
per_query() {
  local passes totals=()
  for passes in 1 2; do
    totals+=("$(TRIESEG_PORTABLE=$2 instructions "$program" "$1" "$scratch" $passes)") || exit
  done
  awk "BEGIN { print (${totals[1]} - ${totals[0]}) / $(<"$scratch/$1.count") }"
}

count() {
  local query neon portable
  cargo build --locked --release --example count_queries
  program=$CARGO_TARGET_DIR/$target/release/examples/count_queries
  scratch=$(mktemp -d)
  trap 'rm -rf "$scratch"' EXIT
  "${qemu[@]}" "$program" prepare "$scratch" "$keys"
  printf '%-6s %9s %9s %6s\n' query neon portable ratio
  for query in rank hash key scan; do
    neon=$(per_query $query 0)
    portable=$(per_query $query 1)
    awk "BEGIN { printf \"%-6s %9.1f %9.1f %6.2f\n\", \"$query\", $neon, $portable, $neon / $portable }"
  done
}

case $1 in
  test) run_tests "${@:2}" ;;
  # This is what `cargo clippy` does, but that would always pick rustup's driver.
  clippy) RUSTC_WORKSPACE_WRAPPER=$clippy_driver CLIPPY_ARGS=-Dwarnings cargo check --locked --all-targets ;;
  count) count ;;
esac
