#!/usr/bin/env bash
# Runs the unit under a real systemd, in the system that scripts/check-release has booted.
set -Eeuo pipefail
trap 'echo "Line $LINENO failed: $BASH_COMMAND"; journalctl --unit plbfd --no-pager --lines 30' ERR

install_package() {
  DEBIAN_FRONTEND=noninteractive apt-get -qq install --reinstall --no-install-recommends "$1" >/dev/null
}

property() { systemctl show plbfd --value --property "$1"; }

# Polls a command. The limit only keeps a broken check from hanging.
wait_until() {
  local limit=$((SECONDS + 120))
  until "$@" &>/dev/null; do
    ((SECONDS < limit))
    sleep 0.1
  done
}

has_key() { [[ $(plbf query blocklist "$1") == maybe* ]]; }

is_refused() { [[ $(plbf list 2>&1) == *token* ]]; }

has_restarted() { (($(property NRestarts) >= $1)); }

echo "An upgrade from the previous package restarts the daemon, and keeps its filters"
install_package /srv/previous.deb
systemctl start plbfd
wait_until plbf health
echo built.example | plbf build blocklist --keys - >/dev/null
plbf add blocklist added.example >/dev/null
old_process=$(property MainPID)
install_package /srv/current.deb
[[ $(property Type) == notify && $(property MainPID) != "$old_process" ]]
has_key built.example
has_key added.example

echo "Stopping drains it"
systemctl stop plbfd
[[ $(property ActiveState) == inactive && $(property Result) == success ]]

echo "It waits for the network, and serves as soon as it has started"
[[ $(property Wants) == *network-online.target* && $(property After) == *network-online.target* ]]
printf '%s\n' "kept admin kept-0123456789abcdef" "old admin old-0123456789abcdef" >/etc/plbf/tokens
echo 'tokens = "/etc/plbf/tokens"' >>/etc/plbf/plbfd.conf
systemctl start plbfd
PLBF_TOKEN=old-0123456789abcdef has_key added.example

echo "A reload revokes a token, on a system without /bin/kill"
[[ ! -e /bin/kill ]]
old_process=$(property MainPID)
sed -i '/^old /d' /etc/plbf/tokens
systemctl reload plbfd
PLBF_TOKEN=old-0123456789abcdef wait_until is_refused
export PLBF_TOKEN=kept-0123456789abcdef
has_key added.example
[[ $(property MainPID) == "$old_process" ]]

echo "It keeps trying while its port is taken"
systemctl stop plbfd
plbfd --data-dir /tmp/other --listen 127.0.0.1:50051 --metrics-listen 127.0.0.1:0 2>/dev/null &
other=$!
wait_until plbf health
systemctl start --no-block plbfd
wait_until has_restarted 8 # By default systemd gives up after five starts.
kill "$other"
wait_until systemctl is-active plbfd
has_key added.example

echo "Removing the package stops it, and keeps the data folder"
apt-get -qq remove plbf >/dev/null
[[ $(property ActiveState) == inactive && -e /var/lib/plbf/store/CURRENT ]]
