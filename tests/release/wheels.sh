#!/usr/bin/env bash
# Usage: tests/release/wheels.sh [--git]
# Installs the wheels of scripts/package outside the checkout, and runs the main job with them. With
# --git, it installs both packages from this repository's HEAD instead, which compiles the core.
set -euo pipefail
cd "$(dirname "$0")/../.."
root=$PWD

source scripts/scratch-daemon.sh
start_daemon
cd "$scratch"
packages=("$root"/build/packages/*.whl)
if [[ ${1-} == --git ]]; then
  packages=("git+file://$root#subdirectory=client/"{python,python-native})
fi

# One environment has Debian's grpcio, and the other gets the current one.
/usr/bin/python3 -m venv --system-site-packages debian
/usr/bin/python3 -m venv current
for environment in debian current; do
  "$environment/bin/python" -I -m pip install --quiet --disable-pip-version-check "${packages[@]}"
  "$environment/bin/python" -I - "$root/build/bin/plbf" <<'END'
import subprocess, sys
import grpc, plbf

with plbf.Client() as client:
    client.build("blocklist", ["b\u00fccher.example"], key_type="domain", fpr=1e-9)
    with plbf.WatchedFilter(None, "blocklist") as watched:
        watched.wait_for(client.add("blocklist", ["bad.example"]))
        assert watched.contains("www.bad.example", exact=True)
subprocess.run([sys.argv[1], "export", "blocklist", "--output", "blocklist.plbf"], check=True)
with plbf.LocalFilter("blocklist.plbf") as local:
    assert "www.B\u00dcCHER.example" in local and "good.example" not in local
print("The installed packages work with grpcio", grpc.__version__)
END
done

from_system='linux-vdso|ld-linux|lib(c|m|gcc_s|stdc\+\+|pthread|dl)[.]so'
libraries=$(ldd current/lib/*/site-packages/plbf_native.*.so)
if [[ ${1-} != --git ]] && grep -vE "plbf_native[.]libs/|$from_system" <<<"$libraries"; then
  echo "The wheel does not carry these libraries." >&2
  exit 1
fi
