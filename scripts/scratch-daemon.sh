# shellcheck shell=bash
# Sourced by scripts that need a plbfd of their own, on a folder that goes away when they end.

scratch=$(mktemp -d)
daemon=""
plbfd_path="$PWD/build/bin/plbfd"
plbfd_flags=()

# Sets `daemon` to its process id, and exports its address as PLBF_SERVER.
start_daemon() {
  local log="$scratch/plbfd.log"
  : >"$log"
  "$plbfd_path" --data-dir "$scratch/data" --listen 127.0.0.1:0 --metrics-listen 127.0.0.1:0 \
    "${plbfd_flags[@]}" 2>>"$log" &
  daemon=$!
  until grep -q 'listening on' "$log"; do
    kill -0 "$daemon" 2>/dev/null || { cat "$log" >&2; exit 1; }
    sleep 0.05
  done
  PLBF_SERVER=$(sed -n 's/.*listening on \([^,]*\),.*/\1/p' "$log")
  export PLBF_SERVER
}

stop_daemon() {
  if [[ -n $daemon ]] && kill "$daemon" 2>/dev/null; then wait "$daemon" || true; fi
  daemon=""
}

trap 'stop_daemon; rm -rf "$scratch"' EXIT
