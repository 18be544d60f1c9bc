#!/usr/bin/env bash
# Runs the main job from the files of the image, as its user. scripts/check-release starts it.
set -euo pipefail
cd "$(dirname "$0")/../.."

# libnats needs these to reach NATS over TLS without --nats-ca.
[[ -s /etc/ssl/certs/ca-certificates.crt && -w /var/lib/plbf ]]

source scripts/scratch-daemon.sh
plbfd_path=/usr/bin/plbfd
start_daemon
plbf health
echo bad.example | plbf build blocklist --keys - >/dev/null
plbf query blocklist bad.example | grep '^maybe'
