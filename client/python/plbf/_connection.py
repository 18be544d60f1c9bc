"""The channel to a server, with the token and circuit breaker of its calls."""

import contextlib
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import grpc

from . import _schema
from ._circuit_breaker import CircuitBreaker
from ._values import Error

_CHANNEL_OPTIONS = (
    ("grpc.max_receive_message_length", 32 << 20),
    # Otherwise `http_proxy` would apply even to a loopback address.
    ("grpc.enable_http_proxy", 0),
    # Calls without a deadline rely on pings to notice a server that is gone.
    ("grpc.keepalive_time_ms", 20_000),
    ("grpc.keepalive_timeout_ms", 20_000),
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 2_000),
    ("grpc.use_local_subchannel_pool", 1),
)
# A serialized grpc.health.v1.HealthCheckResponse. Defining that message here could clash with a
# program's own copy.
_SERVING = b"\x08\x01"


@dataclass(frozen=True)
class Tls:
    """Paths of PEM files. Without `ca_file`, the system's certificate authorities are trusted.
    `cert_file` and `key_file` are for a server that requires a client certificate."""

    ca_file: str | os.PathLike[str] | None = None
    cert_file: str | os.PathLike[str] | None = None
    key_file: str | os.PathLike[str] | None = None


def _open_channel(server: str, tls: Tls | None) -> Any:
    if tls is None:
        return grpc.insecure_channel(server, _CHANNEL_OPTIONS)
    if (tls.cert_file is None) != (tls.key_file is None):
        raise ValueError("a client's certificate and its key go together; give both")
    pems = [None if file is None else Path(file).read_bytes()
            for file in (tls.ca_file, tls.key_file, tls.cert_file)]
    return grpc.secure_channel(server, grpc.ssl_channel_credentials(*pems), _CHANNEL_OPTIONS)


class Connection:
    def __init__(self, server: str, token: str, tls: Tls | None) -> None:
        if not all("!" <= character <= "~" for character in token):
            raise ValueError("the token must be printable ASCII, with no space or line end")
        self._server = server
        self.metadata = (("authorization", f"Bearer {token}"),) if token else ()
        self._channel = _open_channel(server, tls)
        self._methods = {method.name: method for method in _schema.methods()}
        self.circuit_breaker = CircuitBreaker()

    def is_serving(self, service: str, timeout: float) -> bool:
        check = self._channel.unary_unary("/grpc.health.v1.Health/Check")
        request = b"\x0a" + bytes([len(service)]) + service.encode()
        try:
            with self.handle_errors():
                return bool(check(request, timeout=timeout) == _SERVING)
        except Error:
            return False

    def close(self) -> None:
        self._channel.close()

    def method(self, kind: str, name: str) -> Any:
        """`kind` is a method of grpc.Channel, such as "unary_unary"."""
        method = self._methods[name]
        return getattr(self._channel, kind)(
            f"/{method.containing_service.full_name}/{name}",
            request_serializer=_schema.class_of(method.input_type).SerializeToString,
            response_deserializer=_schema.class_of(method.output_type).FromString)

    def start(self, kind: str, name: str, request: Any, timeout: float | None = None) -> Any:
        """Call it inside `with handle_errors()`."""
        return self.method(kind, name)(request, timeout=timeout, metadata=self.metadata)

    @contextlib.contextmanager
    def handle_errors(self) -> Iterator[None]:
        """Updates the circuit breaker, and turns gRPC's errors into `Error`."""
        try:
            yield
            self.circuit_breaker.on_result(grpc.StatusCode.OK)
        except grpc.RpcError as failure:
            code, text = failure.code(), failure.details()
            self.circuit_breaker.on_result(code)
            if code == grpc.StatusCode.UNAVAILABLE:
                text = f"the server at {self._server} is unavailable ({text})"
                if "connect to all addresses" in text or "DNS" in text:
                    text += "; check the address and whether it uses TLS, or start one with `plbfd`"
            elif code == grpc.StatusCode.DEADLINE_EXCEEDED:
                text = f"the server at {self._server} did not answer in time"
            elif code == grpc.StatusCode.UNIMPLEMENTED and not text:
                text = f"the server at {self._server} does not know this call; upgrade plbfd"
            raise Error(code, text) from None
