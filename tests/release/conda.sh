#!/usr/bin/env bash
# Builds and tests with current libraries. scripts/check-release starts it in environment.yml.
set -euo pipefail
cd "$(dirname "$0")/../.."

scripts/build -DPLBF_WARNINGS_AS_ERRORS=ON
scripts/demo
scripts/test --output-junit results.xml
# conda-forge has no NATS, Chromium or promtool, and environment.yml leaves out Go. The tutorial uses
# Debian's Python.
scripts/check-none-skipped \
  --except '^(Cluster|go$|python[.].*test_(cluster|manual)$|Report[.]|Monitoring[.]Promtool)' build/results.xml

echo "A data folder written with Debian 12's RocksDB opened"
grep 'name="Fixtures.OfEveryReleaseOpenAndAnswerAsTheyDid".* status="run"' build/results.xml

echo "find_package"
cmake --install build --prefix "$PWD/build/prefix" >/dev/null
cmake -S examples/cpp -B build/example -G Ninja --log-level=WARNING -DCMAKE_PREFIX_PATH="$PWD/build/prefix"
cmake --build build/example
source scripts/scratch-daemon.sh
start_daemon
build/example/blocklist "$PLBF_SERVER" | grep -x 'bad.example: maybe'
