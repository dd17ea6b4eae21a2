#!/usr/bin/env bash
# A script written against release 2 that uses every command and flag which it added to the CLI.
#
# THIS FILE IS NEVER EDITED. If a change makes it fail, the change is wrong. It checks exit statuses,
# standard output and the fields of `info --json`, and never the wording of a message.
#
# Usage: release_2.sh PATH_OF_TRIESEG

set -eu
export LC_ALL=C
binary=$(cd "$(dirname "$1")" && pwd)/$(basename "$1")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

# prints STATUS FORMAT ARGUMENT...: standard output must be exactly the printf format.
prints() {
  local expected=$1 format=$2 status=0
  shift 2
  "$binary" "$@" </dev/null >stdout 2>stderr || status=$?
  if [ "$status" != "$expected" ] || ! printf -- "$format" | cmp -s - stdout; then
    echo "FAILED: trieseg $*: status $status, and $(cat stdout stderr)" >&2
    exit 1
  fi
}

# has_fields PATH FIELD...: each is in the JSON of `info`, whatever its whitespace.
has_fields() {
  local json field
  json=$("$binary" info --json "$1" | tr -d ' \n')
  shift
  for field in "$@"; do
    case $json in *"$field"[,}]*) ;; *) echo "FAILED: no $field in $json" >&2 && exit 1 ;; esac
  done
}

printf 'receive\nrecent\nwalk\n' >words
printf 'walk\nrun\nrun\n' >asked
printf 'Legs\nname,legs\n"a,b",1\nyork city,2\nyork,3\n' >table
fields=(--delimiter , --quoted --skip 1 --header)

prints 0 '' build words -o words.seg --fast-hash
has_fields words.seg '"format_version":'"$(od -An -tu1 -j8 -N1 words.seg | tr -d ' ')"
prints 0 '2\n' rank words.seg --hash walk
prints 0 'receive\n' list words.seg --fuzzy recieve --transpositions
prints 0 'receive\nrecent\n' list words.seg --fuzzy-prefix rece --distance 0
prints 0 'recent\n' list words.seg --through recent --reverse --limit 1
prints 0 'walk\n' filter words.seg asked
prints 0 'run\nrun\n' filter words.seg asked --absent
prints 1 '' filter words.seg words --absent
prints 0 '' repair words.seg -o saved.seg --fast-hash
prints 2 '' repair words -o refused.seg

prints 0 'receive\nrecent\nwalk\n' add store words.seg --print-new --fast-hash
prints 0 'run\n' add store asked --print-new --no-compact
prints 0 '' add store words.seg words.seg --print-new --no-compact
prints 0 '' compact store --fast-hash
has_fields store '"sorted_runs":1' '"segments":1' '"entries":4' '"tombstones":0' \
  '"due_compactions":0' '"due_compaction_bytes":0'
prints 0 '' backup store -o backup
prints 2 '' backup store --output backup
prints 0 '' repair backup --output repaired
prints 0 '' merge repaired words.seg --op difference -o new.seg --fast-hash
prints 0 'run\n' list new.seg
rm backup/*.seg
"$binary" repair backup -o lost >/dev/null 2>&1 && exit 1 || [ $? = 1 ]

prints 0 '' build table -o legs.seg --values --columns 1 "${fields[@]}"
prints 0 'a,b\t1\nyork\t3\nyork city\t2\n' list legs.seg --values
prints 0 '"a,b",1\nyork city,2\nyork,3\n' filter legs.seg table "${fields[@]}"
prints 0 '' add legs table --values --columns 1 "${fields[@]}"
prints 0 '3\n' get legs york
prints 0 '' remove legs table "${fields[@]}"
prints 0 '' list legs

prints 0 '' index table -o table.idx --fast-hash "${fields[@]}"
has_fields table.idx '"delimiter":","' '"quoted":true' '"order":"lines"'
prints 0 '"a,b",1\n' get table.idx --table table a,b
prints 0 'york city,2\nyork,3\n' list table.idx --table table --prefix york
prints 0 'york city,2\n' list table.idx --table table --from b --to york,
prints 0 'york,3\n' list table.idx --table table --through york --reverse --limit 1
prints 0 '3\n' list table.idx --table table --count
prints 1 '' list table.idx --table table --prefix z
