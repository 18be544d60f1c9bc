# shellcheck shell=bash
# Sourced by scripts/check-release, to make a minimal Debian system and run commands in it.

work=$(mktemp -d --tmpdir=/var/tmp plbf-release-XXXXXX)
trap 'rm -rf --one-file-system "$work"' EXIT

# make_system SUITE [MMDEBSTRAP OPTION...]
# Sets `root` to a new system, which has a clone of HEAD in /srv/plbf. The previous one is deleted.
make_system() {
  root=$work/root
  rm -rf --one-file-system "$root"
  # It reaches packages through the same proxy as this system, and trusts the same authorities.
  apt-config dump --format '%f "%v";%n' --no-empty Acquire::http Acquire::https >"$work/apt.conf"
  mmdebstrap --quiet --variant=apt --aptopt="$work/apt.conf" "${@:2}" "$1" "$root" </dev/null
  echo "127.0.0.1 localhost" >"$root/etc/hosts"
  cp /etc/ssl/certs/ca-certificates.crt "$root/srv/authorities.pem"
  git clone --quiet --no-hardlinks . "$root/srv/plbf"
}

nspawn() {
  systemd-nspawn --quiet --directory "$root" --register=no --keep-unit --console=pipe \
    --timezone=off "$@" </dev/null
}

# run_in_system COMMAND..., from the clone and with this system's network.
run_in_system() {
  nspawn --as-pid2 --chdir /srv/plbf --resolv-conf=copy-host --setenv LC_ALL=C.UTF-8 \
    --setenv={SSL_CERT_FILE,MAMBA_SSL_VERIFY,NODE_EXTRA_CA_CERTS,PIP_CERT}=/srv/authorities.pem "$@"
}

# boot_system PROGRAM
# Starts systemd with only a loopback network, runs the program, and returns its exit status.
boot_system() {
  # A booted system has no console here, so the program's output and status come back in files.
  printf '#!/bin/sh\n%s >/srv/output 2>&1\necho $? >/srv/status\n' "$1" >"$root/srv/on-boot"
  chmod +x "$root/srv/on-boot"
  nspawn --private-network --boot -- systemd.run=/srv/on-boot systemd.run_success_action=exit \
    systemd.run_failure_action=exit
  cat "$root/srv/output"
  return "$(cat "$root/srv/status")"
}
