"""The addresses, credentials and options of a client's gRPC channels."""

import os
import ssl
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import grpc

from ._release import RELEASE, RELEASE_KEY

# Calls without a deadline rely on pings to notice a server that is gone, within twice this time.
PING_MILLISECONDS = 20_000


@dataclass(frozen=True)
class Tls:
    """Paths of PEM files. `cert_file` and `key_file` are for a server that requires a client
    certificate.

    Without `ca_file`, the system's certificate authorities are trusted, as Python's `ssl` module
    finds them. If the system has none, grpcio's own list is used.
    """

    ca_file: str | os.PathLike[str] | None = None
    cert_file: str | os.PathLike[str] | None = None
    key_file: str | os.PathLike[str] | None = None


def _system_authorities() -> bytes | None:
    """Returns None to leave the choice to gRPC."""
    if os.environ.get("GRPC_DEFAULT_SSL_ROOTS_FILE_PATH"):
        return None
    context = ssl.create_default_context()
    # OpenSSL reads a folder's certificates only when a handshake needs them.
    if folder := ssl.get_default_verify_paths().capath:
        for file in Path(folder).glob("[0-9a-f]" * 8 + ".[0-9]"):
            try:
                context.load_verify_locations(file)
            except OSError:
                continue  # OpenSSL skips a dangling link too.
    pems = map(ssl.DER_cert_to_PEM_cert, context.get_ca_certs(binary_form=True))
    return "".join(pems).encode() or None


def _read_pems(tls: Tls) -> tuple[bytes | None, ...]:
    if (tls.cert_file is None) != (tls.key_file is None):
        raise ValueError("a client certificate needs its key; give both, or neither")
    authorities, key, cert = (None if file is None else Path(file).read_bytes()
                              for file in (tls.ca_file, tls.key_file, tls.cert_file))
    return _system_authorities() if authorities is None else authorities, key, cert


class ChannelSettings:
    """Checks the arguments of Client, and reads its files. It does not start gRPC."""

    def __init__(self, servers: str | None, token: str | None, tls: Tls | None) -> None:
        servers = servers or os.environ.get("PLBF_SERVER") or "127.0.0.1:50051"
        self.addresses = [address.strip() for address in servers.split(",")]
        if not all(self.addresses):
            raise ValueError("server has an empty entry; give HOST:PORT[,HOST:PORT...]")
        token = os.environ.get("PLBF_TOKEN", "") if token is None else token
        if not all("!" <= character <= "~" for character in token):
            raise ValueError("the token must be printable ASCII, with no space or line end")
        credentials = (("authorization", f"Bearer {token}"),) if token else ()
        self.metadata = ((RELEASE_KEY, RELEASE), *credentials)
        self._pems = None if tls is None else _read_pems(tls)

    def open(self, api: Any, address: str) -> Any:
        """`api` is the module grpc or grpc.aio."""
        options = (
            ("grpc.max_receive_message_length", 32 << 20),
            # Otherwise `http_proxy` would apply even to a loopback address.
            ("grpc.enable_http_proxy", 0),
            ("grpc.keepalive_time_ms", PING_MILLISECONDS),
            ("grpc.keepalive_timeout_ms", PING_MILLISECONDS),
            # Current releases use this in place of the keepalive timeout.
            ("grpc.http2.ping_timeout_ms", PING_MILLISECONDS),
            ("grpc.http2.max_pings_without_data", 0),
            ("grpc.initial_reconnect_backoff_ms", 100),
            ("grpc.max_reconnect_backoff_ms", 2_000),
            ("grpc.use_local_subchannel_pool", 1),
        )
        if self._pems is None:
            return api.insecure_channel(address, options)
        return api.secure_channel(address, grpc.ssl_channel_credentials(*self._pems), options)
