"""The messages and calls of the .proto files.

services.binpb is their descriptor set, written by scripts/update-python-schema. Unlike generated
code, it works with any version of protobuf, and cannot clash with a program's own copy of the
messages.
"""

import functools
from importlib import resources
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

_FILES = descriptor_pb2.FileDescriptorSet.FromString(
    resources.files("plbf").joinpath("services.binpb").read_bytes()).file
_POOL = descriptor_pool.DescriptorPool()
for _file in _FILES:
    _POOL.AddSerializedFile(_file.SerializeToString())


@functools.cache
def _class_named(full_name: str) -> Any:
    descriptor = _POOL.FindMessageTypeByName(full_name)
    if hasattr(message_factory, "GetMessageClass"):
        return message_factory.GetMessageClass(descriptor)
    return message_factory.MessageFactory(_POOL).GetPrototype(descriptor)


def message(name: str, /, **fields: Any) -> Any:
    """Creates the message plbf.v1.`name`. A field that is None stays unset."""
    return _class_named(f"plbf.v1.{name}")(**fields)


def bind_method(channel: Any, name: str) -> Any:
    """Returns the channel's callable for the method of that name, in either service."""
    service, method = next(
        (f"{file.package}.{service.name}", method) for file in _FILES for service in file.service
        for method in service.method if method.name == name)
    kind = "_".join("stream" if streams else "unary"
                    for streams in (method.client_streaming, method.server_streaming))
    request, response = (_class_named(full_name.removeprefix("."))
                         for full_name in (method.input_type, method.output_type))
    return getattr(channel, kind)(f"/{service}/{name}",
                                  request_serializer=request.SerializeToString,
                                  response_deserializer=response.FromString)


def enum_word(proto: Any, field: str) -> str:
    """Returns "built_in" for SCORING_BUILT_IN, or "unknown" for a newer server's value."""
    value = proto.DESCRIPTOR.fields_by_name[field].enum_type.values_by_number.get(
        getattr(proto, field))
    return "unknown" if value is None else str(value.name).lower().removeprefix(f"{field}_")
