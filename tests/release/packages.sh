#!/usr/bin/env bash
# Uses the packages in /srv in a new system: the main job, and examples/cpp through find_package and
# through FetchContent. scripts/check-release starts it.
set -euo pipefail
cd "$(dirname "$0")/../.."

add() { DEBIAN_FRONTEND=noninteractive apt-get -qq install --no-install-recommends "$@" >/dev/null; }

echo "The main job, from the package alone"
apt-get -qq update
add /srv/plbf_*.deb wamerican wngerman
source scripts/scratch-daemon.sh
plbfd_path=/usr/bin/plbfd
start_daemon
plbf build words --keys /usr/share/dict/american-english --non-keys /usr/share/dict/ngerman |
  grep 'scoring.*built_in'
count=$(wc -l </usr/share/dict/american-english)
plbf query words --keys /usr/share/dict/american-english --count | grep -x "maybe *$count"
plbf report words --output words.html
ls /lib/systemd/system/plbfd.service /etc/plbf/plbfd.conf /usr/share/bash-completion/completions/plbf
for page in plbfd plbf plbf-build; do grep -q '^\.SH OPTIONS' "/usr/share/man/man1/$page.1"; done

# use_library FOLDER [CMAKE OPTION...]
use_library() {
  cmake -S examples/cpp -B "$1" -G Ninja "${@:2}" | sed '/^-- /d'
  cmake --build "$1" --parallel "$(getconf _NPROCESSORS_ONLN)" -- --quiet
  "$1/blocklist" "$PLBF_SERVER" | grep -x 'bad.example: maybe'
}

echo "find_package"
add /srv/libplbf-dev_*.deb cmake g++ ninja-build
use_library installed

echo "FetchContent"
apt-get -qq remove libplbf-dev >/dev/null
add git libxxhash-dev pkg-config
use_library fetched -DPLBF_GIT_URL="file://$PWD"
