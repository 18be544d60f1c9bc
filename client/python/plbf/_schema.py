"""The messages and calls of the .proto files.

services.binpb is their descriptor set, written by scripts/update-python-schema. Unlike generated
code, it works with any version of protobuf, and cannot clash with a program's own copy of the
messages.
"""

import functools
from importlib import resources
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

_POOL = descriptor_pool.DescriptorPool()
for _file in descriptor_pb2.FileDescriptorSet.FromString(
        resources.files("plbf").joinpath("services.binpb").read_bytes()).file:
    _POOL.AddSerializedFile(_file.SerializeToString())


@functools.cache
def class_of(descriptor: Any) -> Any:
    if hasattr(message_factory, "GetMessageClass"):
        return message_factory.GetMessageClass(descriptor)
    return message_factory.MessageFactory(_POOL).GetPrototype(descriptor)


def message(name: str, /, **fields: Any) -> Any:
    """Creates the message plbf.v1.`name`. A field that is None stays unset."""
    return class_of(_POOL.FindMessageTypeByName(f"plbf.v1.{name}"))(**fields)


def methods() -> list[Any]:
    return [method for service in ("AdminService", "QueryService")
            for method in _POOL.FindServiceByName(f"plbf.v1.{service}").methods]


def enum_word(proto: Any, field: str) -> str:
    """Returns "built_in" for SCORING_BUILT_IN, or "unknown" for a newer server's value."""
    value = proto.DESCRIPTOR.fields_by_name[field].enum_type.values_by_number.get(
        getattr(proto, field))
    return "unknown" if value is None else str(value.name).lower().removeprefix(f"{field}_")
