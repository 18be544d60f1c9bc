#!/usr/bin/env bash
# Usage: tests/release/previous-clients.sh CLONE
# Checks that programs of the previous release work with this one. CLONE is a clone of that release.
# Both it and this checkout must have run scripts/package. scripts/check-release starts this script.
set -euo pipefail
previous=$(realpath "$1")
cd "$(dirname "$0")/../.."
root=$PWD
source scripts/scratch-daemon.sh

echo "Its own tests of its CLI, C++ library and Python client, with this release's daemon"
cmake -S "$previous" -B "$previous/build" --log-level=WARNING -DPLBF_BUILD_TESTS=ON
cmake --build "$previous/build" --parallel "$(getconf _NPROCESSORS_ONLN)" --target end_to_end_tests \
  -- --quiet
cp build/bin/plbfd "$previous/build/bin/plbfd"
left_out=(
  # These do not use the daemon, or need programs that were not built.
  _NOT_BUILT python.test_examples python.test_install
  # These compare the wording of the daemon's messages, which is not an interface.
  AnImportThatBreaksOffLeavesTheServingVersion ExitsOneOnBadInputAndLeavesTheFilterAlone
  # These expect wrong results that are now corrected: a high rate after the traffic shifts, and
  # answers from a replica that has diverged.
  MovesWithTheTrueRateWhenTheTrafficDrifts AReplicaNeverFollowsALogThatHasLostItsEvents
)
# The Python test that is left out also compares wording.
PYTEST_ADDOPTS="-k 'not test_a_failed_build_raises_its_error'" \
  ctest --test-dir "$previous/build" --parallel 4 --output-on-failure --no-tests=error \
  --exclude-regex "$(IFS='|' && echo "${left_out[*]}")" | grep -vE ' Start +[0-9]+:| Passed '

# compile NAME SOURCE CLONE: builds the source as an outside project, against that clone's package.
compile() {
  dpkg-deb --extract "$3"/build/packages/libplbf-dev_*.deb "$scratch/$1/package"
  cp "$previous/examples/cpp/CMakeLists.txt" "$scratch/$1"
  cp "$2" "$scratch/$1/blocklist.cc"
  cmake -S "$scratch/$1" -B "$scratch/$1/build" -G Ninja --log-level=WARNING \
    -DCMAKE_PREFIX_PATH="$scratch/$1/package/usr"
  cmake --build "$scratch/$1/build" -- --quiet
}

echo "Its C++ example, with this release's library"
mkdir "$scratch"/{example,watcher}
compile example "$previous/examples/cpp/blocklist.cc" "$root"
start_daemon
"$scratch/example/build/blocklist" "$PLBF_SERVER" | grep -x 'bad.example: maybe'

echo "Its watcher and its CLI, on a filter that uses this release's features"
compile watcher tests/release/watcher.cc "$previous"
examples/make-sample-data "$scratch"
cd "$scratch"
new() { "$root/build/bin/plbf" "$@" >/dev/null; }
old() { "$previous/build/bin/plbf" "$@"; }

# expect KEY maybe|no
expect() {
  echo "$1 $2" >&"${watcher[1]}"
  read -r _ <&"${watcher[0]}"
  old export a --output a.plbf >/dev/null
  [[ $(old query a "$1") == "$2"* && $(old query --file a.plbf "$1") == "$2"* ]]
  echo "$1: $2"
}

new build a --keys blocklist.txt --non-keys traffic-sample.txt --key-type bytes --min-keys 80%
coproc watcher { watcher/build/blocklist "$PLBF_SERVER" a; }
expect secure-login.example maybe
new allowlist add a secure-login.example
expect secure-login.example no
new query a --keys traffic-shifted-1.txt --count
timeout 60 sh -c "until grep -q 'planned version' plbfd.log; do sleep 0.1; done"
old add a new.example
expect new.example maybe
expect secure-login.example no
new allowlist remove a secure-login.example
expect secure-login.example maybe
