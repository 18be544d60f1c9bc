#!/usr/bin/env bash
# Usage: tests/release/previous-programs.sh COMMIT
# Runs the README, the tutorial and the examples of that release with this one's programs and
# libraries. It needs what scripts/package and scripts/test leave in build.
set -euo pipefail
cd "$(dirname "$0")/../.."
source scripts/scratch-daemon.sh
export PLBF_BUILD_DIR=$PWD/build

# This release's tree, with the other's pages and examples in place of its own.
tree=$scratch/tree
theirs=(README.md docs/tutorial.md examples client/go/examples)
mkdir "$tree"
git archive HEAD -- . "${theirs[@]/#/:!}" | tar --extract --directory "$tree"
git archive "$1" "${theirs[@]}" | tar --extract --directory "$tree"

echo "Its README and tutorial, and its examples in Python and Node.js"
"$tree/tests/python/run" "$tree"/tests/python/test_{manual,examples}.py -k 'commands or xgboost or node'

echo "Its example in Go"
GOTOOLCHAIN=local go -C "$tree/client/go" test -count=1 ./examples/...

echo "Its example in C++"
dpkg-deb --extract build/packages/libplbf-dev_*.deb "$scratch/package"
cmake -S "$tree/examples/cpp" -B "$scratch/example" -G Ninja --log-level=WARNING \
  -DCMAKE_PREFIX_PATH="$scratch/package/usr"
cmake --build "$scratch/example" -- --quiet
start_daemon
"$scratch/example/blocklist" "$PLBF_SERVER" | grep -x 'bad.example: maybe'
