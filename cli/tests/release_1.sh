#!/usr/bin/env bash
# A script written against release 1 that uses every command and flag of the CLI.
#
# THIS FILE IS NEVER EDITED. It guards the promise that such a script keeps working with every later
# release. If a change makes it fail, the change is wrong. Tests of newer flags belong elsewhere.
#
# It checks exit statuses, standard output and the fields of `info --json`. It does not depend on a
# file's bytes or size, or on the wording of a message. It needs bash 3.2, gzip and POSIX tools.
#
# Usage: release_1.sh PATH_OF_TRIESEG [rocksdb]
# `rocksdb` says that the binary has that feature, so `import` and `export` must succeed.

set -u
export LC_ALL=C
binary=$(cd "$(dirname "$1")" && pwd)/$(basename "$1")
feature=${2-}
work=$(mktemp -d) || exit 2
trap 'rm -rf "$work"' EXIT
cd "$work" || exit 2
checks=0
failures=0
: >stdin

fail() {
  failures=$((failures + 1))
  printf 'FAILED: %s\n' "$*" >&2
}

# holds COMMAND...: the shell command must succeed.
holds() {
  checks=$((checks + 1))
  "$@" || fail "$*"
}

# given FORMAT: sets the standard input of the next run of trieseg, as a printf format.
given() {
  printf -- "$1" >stdin
}

# exits STATUS ARGUMENT...: runs trieseg, and leaves its output in the files stdout and stderr.
exits() {
  local expected=$1 status
  shift
  checks=$((checks + 1))
  "$binary" "$@" <stdin >stdout 2>stderr
  status=$?
  : >stdin
  [ "$status" = "$expected" ] || fail "trieseg $*: status $status, not $expected: $(cat stderr)"
}

# prints STATUS FORMAT ARGUMENT...: standard output must be exactly the printf format.
prints() {
  local status=$1
  printf -- "$2" >expected
  shift 2
  exits "$status" "$@"
  cmp -s expected stdout || fail "trieseg $*: printed $(od -c stdout), not $(od -c expected)"
}

succeeds() {
  prints 0 '' "$@"
}

# An error has status 2, a message on standard error, and no output.
is_refused() {
  prints 2 '' "$@"
  [ -s stderr ] || fail "trieseg $*: no message"
}

# field NAME: prints a field of the JSON in the file stdout, such as bytes.hash, whatever the
# order, the layout and the other fields.
field() {
  tr -d '\n' <stdout | awk -v wanted="$1" '{
    text = $0
    while (match(text, /"([^"\\]|\\.)*"|[][{}:]|[^][{}:," \t\r]+/)) {
      token = substr(text, RSTART, RLENGTH)
      text = substr(text, RSTART + RLENGTH)
      if (token == ":") name = prefix[depth] substr(previous, 2, length(previous) - 2)
      else if (token == "{" || token == "[") { depth++; prefix[depth] = depth > 1 ? name "." : "" }
      else if (token == "}" || token == "]") depth--
      else if (previous == ":" && name == wanted) print token
      previous = token
    }
  }'
}

# has PATH FIELD OPERATOR NUMBER: compares a field of `info --json`, as `test` does.
has() {
  exits 0 info "$1" --json
  [ "$(field "$2")" "$3" "$4" ] || fail "info $1 --json: $2 is '$(field "$2")', not $3 $4"
}

# Help, version and usage errors

for command in build merge add remove compact index import export list rank key get info verify \
  completions; do
  for arguments in "$command --help" "$command -h" "help $command"; do
    exits 0 $arguments
    holds test -s stdout
  done
  is_refused "$command"
done
for argument in --help -h help --version -V; do
  exits 0 "$argument"
  holds grep -q trieseg stdout
done
for shell in bash elvish fish powershell zsh; do
  exits 0 completions "$shell"
  holds grep -q trieseg stdout
done
is_refused
is_refused no-such-command
is_refused completions no-such-shell

# build

words='talk\nwalk\nwalked\nwalker\nwalks\nwall\n'
printf 'wall\nwalk\nwalks\nwalk\n' >first.txt
printf 'walker\ntalk\nwalked' >second.txt
succeeds build first.txt second.txt -o words.seg
prints 0 "$words" list words.seg
given 'b\na\n'
succeeds build - --output stdin.seg
prints 0 'a\nb\n' list stdin.seg
succeeds build - -o empty.seg
printf 'bee\told\nant\t6\tlegs\nbee\tnew\ncat\t\n' >values.txt
entries='ant\t6\tlegs\nbee\tnew\ncat\t\n'
succeeds build --values values.txt -o values.seg
prints 0 "$entries" list values.seg --values
awk 'BEGIN { for (n = 0; n < 50000; n++) print "https://example.org/" n * n "/page" }' >many.txt
succeeds build many.txt -o many.seg

is_refused build first.txt
is_refused build first.txt -o out.seg --no-such-flag
is_refused build first.txt -o first.txt
is_refused build first.txt missing.txt -o words.seg
is_refused build --values first.txt -o words.seg
prints 0 "$words" list words.seg

# The flags for writing segments, on every command that has them

for flags in --no-hash '--effort fast' '--effort default' --effort=best '--memory 1M' \
  '--memory 2G' '--memory 67108864' '--threads 1' '--threads 3'; do
  succeeds build first.txt second.txt -o built.seg $flags
  succeeds merge built.seg words.seg -o merged.seg $flags
  rm -rf flags.store
  succeeds add flags.store first.txt second.txt stdin.seg $flags
  succeeds remove flags.store stdin.seg $flags
  succeeds compact flags.store $flags
  for path in built.seg merged.seg flags.store; do
    prints 0 "$words" list $path
    if [ "$flags" = --no-hash ]; then
      has $path bytes.hash -eq 0
    else
      prints 0 '1\n' rank $path --hash walk
    fi
  done
done
for flags in '--effort no-such-effort' '--memory lots' '--threads many'; do
  is_refused build first.txt -o out.seg $flags
done
succeeds build many.txt -o filtered.seg --filter
has filtered.seg bytes.filter -gt 0
succeeds merge many.seg words.seg -o filtered.seg --filter
has filtered.seg bytes.filter -gt 0
has many.seg bytes.filter -eq 0
# Naming the defaults changes nothing.
succeeds build many.txt -o defaults.seg --effort default --memory 256M
has defaults.seg file_bytes -eq $(($(wc -c <many.seg)))

# Reading lists, on every command that does

# reads INPUT KEYS FLAG...: the list INPUT holds KEYS, each of which ends with a NUL byte.
reads() {
  local input=$1 keys=$2
  shift 2
  printf -- "$input" >list.txt
  succeeds build list.txt -o list.seg "$@"
  prints 0 "$keys" list list.seg -z
  rm -rf list.store
  succeeds add list.store list.txt "$@"
  prints 0 "$keys" list list.store -z
  succeeds remove list.store list.txt "$@"
  prints 0 '' list list.store
  given "$input"
  exits 0 rank list.seg "$@"
  holds test -s stdout
}
reads 'a\r\n\r\n \t\r\nb\r\n' 'a\0b\0'
reads 'a\rb\r' 'a\0b\0'
reads '\357\273\277a\n' 'a\0'
reads '\377\376a\0\n\0' 'a\0'
reads ' a \n\377\n' ' a \0\377\0'
reads ' a \n' 'a\0' --trim
reads 'a\r\n\n' '\0a\r\0' --raw
reads 'a\nb\0c\0' 'a\nb\0c\0' -z
reads 'a\nb\0c\0' 'a\nb\0c\0' --zero-terminated
reads 'caf\351\n' 'caf\303\251\0' --encoding latin1
reads '\202\240\n' '\343\201\202\0' --encoding shift_jis
reads 'a\0\n\0' 'a\0' --encoding utf-16le
# A zstd frame with one raw block.
reads '\050\265\057\375\040\004\041\0\0b\na\n' 'a\0b\0'
{ gzip <first.txt && gzip <second.txt; } >both.gz
succeeds build both.gz -o gzip.seg
prints 0 "$words" list gzip.seg
dd if=both.gz of=cut.gz bs=20 count=1 2>/dev/null
is_refused build cut.gz -o out.seg
is_refused build first.txt -o out.seg --encoding no-such-encoding
holds test ! -e out.seg

# merge

given 'a\t1\nb\t2\n'
succeeds build --values - -o old.seg
given 'b\t3\nc\t4\n'
succeeds build --values - -o new.seg
merges() {
  local expected=$1
  shift
  succeeds merge old.seg new.seg --output merged.seg "$@"
  prints 0 "$expected" list merged.seg --values
}
merges 'a\t1\nb\t3\nc\t4\n'
merges 'a\t1\nb\t3\nc\t4\n' --op union
merges 'b\t3\n' --op intersection
merges 'a\t1\n' --op difference
merges 'a\t1\nc\t4\n' --op symmetric-difference
succeeds merge merged.seg old.seg -o merged.seg
prints 0 'a\nb\nc\n' list merged.seg
is_refused merge old.seg new.seg -o out.seg --op no-such-operation
is_refused merge old.seg words.seg -o out.seg

# add, remove and compact

succeeds add words.store first.txt stdin.seg
succeeds add words.store second.txt --no-compact
given 'a\nb\nnever added\n'
succeeds remove words.store - --no-compact
prints 0 "$words" list words.store
has words.store keys -eq 6
succeeds verify words.store
succeeds compact words.store
succeeds add values.store old.seg
succeeds add values.store --values values.txt
given 'a\tignored\nb\t\n'
succeeds remove values.store --values -
prints 0 "$entries" list values.store --values
is_refused add values.store first.txt
is_refused remove missing.store first.txt
is_refused compact missing.store
holds test ! -e missing.store

# list, rank and key, on a segment and on a store

for path in words.seg words.store; do
  prints 0 'walked\nwalker\n' list $path --prefix walke
  prints 0 'walks\nwall\n' list $path --from walks
  prints 0 'talk\nwalk\n' list $path --to walked
  prints 0 'walked\nwalker\n' list $path --prefix walk --from walka --to walks
  prints 0 'wall\nwalks\n' list $path --reverse --limit 2
  prints 0 'talk\nwalk\n' list $path --regex '.alk'
  prints 0 'talk\nwalk\nwalks\nwall\n' list $path --fuzzy walk
  prints 0 'walk\n' list $path --fuzzy walk --distance 0
  prints 0 "$words" list $path --fuzzy walk --distance 2
  prints 0 '6\n' list $path --fuzzy walk --distance 3 --count
  prints 0 '6\n' list $path --count
  prints 0 '2\n' list $path --count --limit 2
  prints 0 'talk\0' list $path --limit 1 -z
  prints 0 'talk\0' list $path --limit 1 --zero-terminated
  prints 0 "$words" list $path --from -a
  for flag in --prefix --to --regex --fuzzy; do
    prints 1 '' list $path $flag -a
  done
  prints 1 '' list $path --fuzzy wlak
  prints 1 '0\n' list $path --prefix x --count
  is_refused list $path --regex '('
  is_refused list $path --values

  prints 0 '5\n0\n' rank $path wall talk
  prints 1 '1\n-\n' rank $path walk wal
  prints 0 '5\n0\n' rank $path --hash wall talk
  exits 0 rank $path --hash absent
  prints 0 '1\n' rank $path --trim ' walk '
  given 'walks\nabsent\n'
  prints 1 '4\n-\n' rank $path

  prints 0 'wall\ntalk\n' key $path 5 0
  prints 1 '\nwalk\n' key $path 6 1
  prints 0 'talk\0' key $path 0 -z
  prints 0 'talk\0' key $path 0 --zero-terminated
  given '4\n-\n'
  prints 1 'walks\n\n' key $path
  is_refused key $path first
done
prints 0 '' list empty.seg
TRIESEG_PORTABLE=1 prints 0 '3\n' rank words.seg walker
is_refused list missing.seg
is_refused list first.txt
succeeds build first.txt -o no-hash.seg --no-hash
is_refused rank no-hash.seg --hash walk

# A reader that closes the pipe early is not an error.
"$binary" list many.seg 2>stderr | head -n 1 >stdout
holds test "${PIPESTATUS[0]}" = 0

# get

for path in values.seg values.store; do
  prints 0 'new\n6\tlegs\n\n' get $path bee ant cat
  prints 1 '\nnew\n' get $path cow bee
  prints 0 '6\\tlegs\n' get $path ant --escape
  prints 0 'new\n' get $path --trim ' bee '
  for flag in -z --zero-terminated; do
    given 'bee\0ant\0'
    prints 0 'new\0006\tlegs\0' get $path $flag
  done
  given 'bee\nbee\r\n'
  prints 1 'new\n\n' get $path --raw
  given 'b\0e\0e\0\n\0'
  prints 0 'new\n' get $path --encoding utf-16le
done
is_refused get words.seg walk

# Printing keys that would be misread

given 'a\nb\\\033\377\303\251\0'
succeeds build -z - -o odd.seg
prints 0 'a\\nb\\\\\\x1b\\xff\303\251\n' list odd.seg --escape
prints 0 'a\\nb\\\\\\x1b\\xff\303\251\n' key odd.seg 0 --escape
is_refused list odd.seg

# index, and get and verify with --table

printf 'ant\t6\nbee\t6\nbee\t4\ncat\t4\n' >legs.tsv
succeeds index legs.tsv -o legs.idx
prints 0 'bee\t6\nbee\t4\n' get legs.idx --table legs.tsv bee
prints 1 '\ncat\t4\n' get legs.idx --table legs.tsv cow cat
prints 0 'bee\t4\n' get legs.idx --table legs.tsv "$(printf 'bee\t4')"
succeeds verify legs.idx
succeeds verify legs.idx --table legs.tsv
has legs.idx keys -eq 3
has legs.idx bytes.filter -eq 0
sort many.txt >many.tsv
succeeds index many.tsv --output filtered.idx --filter
has filtered.idx bytes.filter -gt 0

# indexes TABLE KEY LINE FLAG...: in TABLE, KEY finds LINE.
indexes() {
  local key=$2 line=$3
  printf -- "$1" >table.txt
  shift 3
  succeeds index table.txt -o table.idx "$@"
  prints 0 "$line" get table.idx --table table.txt "$key"
}
indexes 'ant 6\nbee 4\n' bee 'bee 4\n'
indexes 'red ant\t6\nred bee\t4\n' 'red bee' 'red bee\t4\n'
indexes 'name,legs\nant,6\nbee,4\n' ant 'ant,6\n' --delimiter , --header
prints 1 '\n' get table.idx --table table.txt name
indexes 'ant x\t6\nbee y\t4\n' bee 'bee y\t4\n' --delimiter space
indexes 'ant\t6\nbee\t4\n' bee 'bee\t4\n' --delimiter tab
indexes 'ant\t6\nbee\t4\n' bee 'bee\t4\n' --delimiter '\t'
printf 'ant\t6\ncat\t4\nbee\t6\n' >unsorted.tsv
is_refused index unsorted.tsv -o out.idx
printf 'dog\t4\n' >>legs.tsv
is_refused verify legs.idx --table legs.tsv
is_refused get legs.idx --table legs.tsv bee

# info and verify

for path in words.seg values.seg empty.seg words.store legs.idx; do
  succeeds verify $path
  exits 0 info $path
  holds test -s stdout
  exits 0 info $path --json
  sum=0
  for part in keys hash values filter other; do
    bytes=$(field bytes.$part)
    holds test "$bytes" -ge 0
    sum=$((sum + ${bytes:-0}))
  done
  holds test "$(field file_bytes)" -ge $sum
done
has many.seg keys -eq 50000
has many.seg file_bytes -eq $(($(wc -c <many.seg)))
has many.seg bytes.keys -gt 0
has many.seg bytes.hash -gt 0
has many.seg bytes.values -eq 0
has values.seg bytes.values -gt 0
dd if=words.seg of=cut.seg bs=$(($(wc -c <words.seg) - 1)) count=1 2>/dev/null
is_refused verify cut.seg
is_refused info first.txt

# import and export

# Without the feature these commands always fail, so check that their flags parse: an unknown flag
# is an error even if --help follows it.
exits 0 import a b -o c --column-family d --wal-dir e --allow-torn-log --filter --no-hash \
  --effort fast --memory 64M --threads 1 --help
exits 0 import a --output c --effort default --help
exits 0 import a --effort best --help
exits 0 export a -o b --sst --help
exits 0 export a --output b --help
is_refused import a --no-such-flag --help
is_refused import missing.db -o out.seg
is_refused export missing.seg -o out.db

if [ "$feature" = rocksdb ]; then
  succeeds export values.seg -o values.db
  succeeds import values.db -o imported.seg
  prints 0 "$entries" list imported.seg --values
  succeeds import values.db --output flags.seg --column-family default --allow-torn-log --filter \
    --no-hash --effort fast --memory 64M --threads 1
  prints 0 "$entries" list flags.seg --values
  has flags.seg bytes.hash -eq 0
  has flags.seg bytes.filter -gt 0
  is_refused import values.db -o out.seg --column-family no-such-family
  succeeds export values.store --sst --output tables
  succeeds import tables/*.sst -o tables.seg
  prints 0 "$entries" list tables.seg --values
fi

printf '%s checks, %s failures\n' $checks $failures >&2
[ $failures = 0 ]
