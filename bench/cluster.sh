#!/usr/bin/env bash
# What `bench/run cluster` runs in build/bench: three NATS servers and up to four replicas. It needs
# NATS 2.10 or later on the path, for sync_interval.
set -euo pipefail
export PATH="$PWD/../bin:$PATH:/usr/sbin"

scratch=$(mktemp -d)
stop_all() {
  jobs -p | xargs -r kill 2>/dev/null || true
  wait
}
trap 'stop_all; rm -rf "$scratch"' EXIT

free_ports() {
  /usr/bin/python3 -c 'import socket
held = [socket.create_server(("127.0.0.1", 0)) for _ in range(6)]
print(*(one.getsockname()[1] for one in held))'
}

# start_nats SYNC_INTERVAL
start_nats() {
  local ports routes node
  echo "jetstream { sync_interval: \"$1\" }" >"$scratch/nats.conf"
  nats-server -t --config "$scratch/nats.conf" >&2
  read -ra ports < <(free_ports)
  urls=$(printf ',nats://127.0.0.1:%s' "${ports[@]:0:3}" | cut -c2-)
  routes=$(printf ',nats://127.0.0.1:%s' "${ports[@]:3}" | cut -c2-)
  for node in 0 1 2; do
    nats-server --name "n$node" --addr 127.0.0.1 --port "${ports[node]}" \
      --config "$scratch/nats.conf" --store_dir "$scratch/nats-$1-$node" \
      --cluster_name bench --routes "$routes" \
      --cluster "nats://127.0.0.1:${ports[node + 3]}" 2>"$scratch/nats-$node.log" &
  done
}

# start_daemon NAME [FLAG...] sets `daemon`, `address` and `metrics`.
start_daemon() {
  local log="$scratch/$1.log"
  : >"$log"
  plbfd --data-dir "$scratch/$1" --listen 127.0.0.1:0 --metrics-listen 127.0.0.1:0 "${@:2}" 2>>"$log" &
  daemon=$!
  until grep -q 'listening on' "$log"; do
    # A new NATS cluster sometimes leaves a server out for good. Then run this again.
    if ! kill -0 "$daemon" 2>/dev/null || grep -q 'leaving.*no suitable peers' "$log"; then
      cat "$log" >&2
      exit 1
    fi
    sleep 0.05
  done
  read -r address metrics < <(sed -n 's/.*listening on \(.*\), metrics on /\1 /p' "$log")
}

await_copy() {
  until grep -qx 'plbf_replica_missing_bytes 0' <(curl -sSf "http://$1/metrics"); do sleep 0.2; done
}

# report WHAT, with the time since `began` and the latest daemon's memory.
report() {
  awk -v what="$1" -v began="$began" -v now="$EPOCHREALTIME" '{ mib[$1] = $2 / 1024 } END {
    printf "%s after %.1f s: %.0f MiB, at the most %.0f\n", what, now - began, mib["VmRSS:"], mib["VmHWM:"]
  }' "/proc/$daemon/status"
}

# query_speed NAME ADDRESS
query_speed() {
  plbf --server "$2" bench "$1" --keys "$scratch/traffic" --stream --seconds 2 --json 2>/dev/null |
    sed -n 's/.*"keys_per_second": *\([0-9]*\).*/\1/p'
}

median() { sort -n "$1" | sed -n 3p; }

# The last cluster stays for the other measurements.
for sync_interval in 2m always; do
  stop_all
  start_nats "$sync_interval"
  replicas=()
  all_metrics=()
  for name in a b c; do
    began=$EPOCHREALTIME
    start_daemon "$name-$sync_interval" --nats "$urls"
    replicas+=("$address")
    all_metrics+=("$metrics")
  done
  report "An empty replica serves"
  echo "Three replicas, with sync_interval: $sync_interval"
  ./write_speed "${replicas[0]},${replicas[1]},${replicas[2]}"
  ./watch_latency "${replicas[0]}" "${replicas[1]}"
done

start_daemon alone
alone=$address

# At 10 bits per key, this makes 100 MB.
seq 80000000 >"$scratch/keys"
seq 79900000 82000000 >"$scratch/traffic"
for server in "$alone" "${replicas[0]}"; do
  began=$EPOCHREALTIME
  plbf --server "$server" build large --keys "$scratch/keys" --fpr 0.001 --json | grep -o '"size_bytes":[0-9]*'
  echo "Built on $server in $((${EPOCHREALTIME%.*} - ${began%.*})) s"
done
for metrics in "${all_metrics[@]}"; do await_copy "$metrics"; done

began=$EPOCHREALTIME
start_daemon new --nats "$urls"
report "A new replica serves"
await_copy "$metrics"
report "It has the records too"
plbf --server "$address" query large --keys "$scratch/keys" --count

for _ in 1 2 3 4 5; do
  query_speed large "$alone" >>"$scratch/alone.rates"
  query_speed large "$address" >>"$scratch/replica.rates"
done
echo "Keys asked per second: $(median "$scratch/alone.rates") of one machine, $(median "$scratch/replica.rates") of a replica"

# One replica compacts, while another takes adds until it has copied the new blobs.
plbf --server "${replicas[0]}" add large first >/dev/null
{
  plbf --server "${replicas[0]}" compact large >/dev/null
  await_copy "${all_metrics[1]}"
  sleep 10
} &
compaction=$!
while kill -0 "$compaction" 2>/dev/null; do
  curl -sSf "http://${all_metrics[1]}/metrics" | sed -n 's/^plbf_replica_staleness_seconds //p'
  sleep 0.1
done >"$scratch/staleness" &
while kill -0 "$compaction" 2>/dev/null; do
  began=$EPOCHREALTIME
  plbf --server "${replicas[1]}" add large "$began" >/dev/null
  echo "$began $EPOCHREALTIME"
  sleep 0.1
done >"$scratch/adds"
echo "During a compaction, the slowest add took $(awk '{ print $2 - $1 }' "$scratch/adds" | sort -g | tail -1) s," \
  "and the highest staleness was $(sort -g "$scratch/staleness" | tail -1) s"
