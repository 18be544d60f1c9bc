#!/usr/bin/env bash
# Usage: refresh.sh DATA SCRATCH, from build/bench and with a daemon at PLBF_SERVER.
# Compares a filter whose larger source has been refreshed with a full build of the same keys.
set -euo pipefail
PATH=$PWD/../bin:$PATH
cd "$2"

bits_per_key() { plbf build "$@" 2>/dev/null | sed -n 's/^size.*(\(.*\) bits per key)/\1/p'; }

echo "| Set | Rate | Refreshed | Full build |"
echo "|---|---|---|---|"
for keys in "$1"/*/keys.txt; do
  folder=$(dirname "$keys")
  # Ten random parts. The refresh drops one of its source's six, and brings a new one.
  shuf --random-source=<(openssl enc -aes-128-ctr -K 0 -iv 0 </dev/zero 2>/dev/null) "$keys" |
    split --number=r/10 --numeric-suffixes --suffix-length=1 - part
  cat part[0-5] >old.txt
  cat part[1-6] >new.txt
  cat part[7-9] >other.txt
  for rate in 0.01 0.0001; do
    rest=(--source other=other.txt --non-keys "$folder/non-keys.txt" --fpr "$rate")
    bits_per_key refreshed --source feed=old.txt "${rest[@]}" >/dev/null
    echo "| $(basename "$folder") | $rate | $(bits_per_key refreshed --source feed=new.txt)" \
      "| $(bits_per_key full --source feed=new.txt "${rest[@]}") |"
    for name in refreshed full; do plbf drop "$name" --yes >/dev/null; done
  done
done
