#!/usr/bin/env bash
# Checks the Python package as a user gets it: a wheel that is built from the source distribution, in a new
# virtual environment outside the checkout. Then it installs the last commit from its git URL. The
# builds are unoptimized. Prints the path of the wheel.
set -euo pipefail
cd "$(dirname "$0")"
checkout=$(cd ../.. && pwd) cache=${XDG_CACHE_HOME:-$HOME/.cache}/trieseg outside=$(mktemp -d)
trap 'rm -rf "$outside"' EXIT
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$checkout/target}/python CARGO_PROFILE_DEV_OPT_LEVEL=0
export MATURIN_PEP517_ARGS="--profile dev" PIP_QUIET=1 PIP_DISABLE_PIP_VERSION_CHECK=1
exec 3>&1 >&2

python3 -m venv "$outside/tests"
bin=$outside/tests/bin
"$bin/pip" install --requirement tests/requirements.txt
"$bin/ruff" format --check .
"$bin/ruff" check .
"$bin/mypy"

"$bin/maturin" sdist --out "$outside"
# Its files have a fixed, old date, so cargo would reuse the build of an earlier run. --touch dates them now.
tar --extract --touch --file "$outside"/trieseg-*.tar.gz --directory "$outside"
rm -rf "$cache/wheel"
"$bin/pip" wheel --no-deps --no-cache-dir --wheel-dir "$cache/wheel" "$outside"/trieseg-*/
wheel=$(echo "$cache"/wheel/trieseg-*-abi3-*.whl)
"$bin/pip" install "$wheel"
(cd "$outside" && "$bin/python" -m mypy.stubtest trieseg._native)
"$bin/pytest"

python3 -m venv "$outside/git"
"$outside/git/bin/pip" install "git+file://$checkout#subdirectory=bridges/python"
cd "$outside"
sed -n '/^```python$/,/^```$/{//!p}' "$checkout/README.md" | git/bin/python
test "$(git/bin/trieseg key words.seg 0)" = walk
echo "$wheel" >&3
