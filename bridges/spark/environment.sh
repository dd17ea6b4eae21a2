#!/usr/bin/env bash
# Installs PySpark, and any packages given as arguments, in a virtual environment outside the
# checkout. Prints the directory of its executables.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
venv="${XDG_CACHE_HOME:-$HOME/.cache}/trieseg/spark"
[ -x "$venv/bin/pip" ] || python3 -m venv "$venv"
"$venv/bin/pip" install --quiet --disable-pip-version-check --requirement "$here/requirements.txt" "$@" >&2
echo "$venv/bin"
