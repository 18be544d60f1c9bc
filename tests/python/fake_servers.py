import contextlib
from concurrent.futures import ThreadPoolExecutor

import grpc

from plbf._release import RELEASE, RELEASE_KEY
from plbf._schema import message

_QUERIES, _ADMIN = "plbf.v1.QueryService", "plbf.v1.AdminService"
_METHODS = {
    "Query": (_QUERIES, "QueryRequest", grpc.unary_unary_rpc_method_handler),
    "AddKeys": (_QUERIES, "ChangeKeysRequest", grpc.unary_unary_rpc_method_handler),
    "WatchFilter": (_QUERIES, "WatchFilterRequest", grpc.unary_stream_rpc_method_handler),
    "BuildFilter": (_ADMIN, "BuildFilterRequest", grpc.stream_unary_rpc_method_handler)}


@contextlib.contextmanager
def fake_server(release=RELEASE, **handlers):
    """Yields the address of a healthy server that states this release, unless that is None. Each
    handler takes the request and the context."""
    def stating_release(handler):
        def handle(request, context):
            context.send_initial_metadata([(RELEASE_KEY, release)] if release else [])
            return handler(request, context)
        return handle

    health = grpc.unary_unary_rpc_method_handler(stating_release(lambda *_: b"\x08\x01"))
    services = [grpc.method_handlers_generic_handler("grpc.health.v1.Health", {"Check": health})]
    for name, handler in handlers.items():
        service, request, kind = _METHODS[name]
        method = kind(stating_release(handler), type(message(request)).FromString,
                      lambda reply: reply.SerializeToString())
        services.append(grpc.method_handlers_generic_handler(service, {name: method}))
    server = grpc.server(ThreadPoolExecutor(8), services)
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    try:
        yield f"127.0.0.1:{port}"
    finally:
        server.stop(0).wait()
