import contextlib
from concurrent.futures import ThreadPoolExecutor

import grpc

from plbf._schema import message

_REQUESTS = {"Query": "QueryRequest", "AddKeys": "ChangeKeysRequest"}


@contextlib.contextmanager
def fake_server(**handlers):
    """Yields the address of a QueryService. Each handler takes the request and the context."""
    methods = {name: grpc.unary_unary_rpc_method_handler(
        handler, type(message(_REQUESTS[name])).FromString, lambda reply: reply.SerializeToString())
        for name, handler in handlers.items()}
    server = grpc.server(ThreadPoolExecutor(8),
                         [grpc.method_handlers_generic_handler("plbf.v1.QueryService", methods)])
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    try:
        yield f"127.0.0.1:{port}"
    finally:
        server.stop(0).wait()
