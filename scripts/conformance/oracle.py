"""What a filter must answer, worked out with sets and without any of the filter's code."""

import ipaddress
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class KeyType:
    """The covering rules of a key type, for keys in their simplest spelling."""

    lookups_of_simple: Callable[[bytes], list[bytes]]
    # The simple spelling of each other spelling that is used. An empty one has no lookups.
    spellings: Mapping[bytes, bytes] = field(default_factory=dict)
    malformed: Mapping[bytes, bytes] = field(default_factory=dict)

    def lookups(self, key: bytes) -> list[bytes]:
        """Returns the entries that would cover a key, its own first."""
        simple = self.spellings.get(key, self.malformed.get(key, key))
        return [] if key in self.malformed and not simple else self.lookups_of_simple(simple)


BYTES = KeyType(lambda key: [key])
IGNORE_CASE = KeyType(lambda key: [key.lower()])


def domain_lookups(name: bytes) -> list[bytes]:
    labels = name.split(b".")
    return [b".".join(labels[i:]) for i in range(len(labels))]


def url_lookups(url: bytes) -> list[bytes]:
    host, _, rest = url.partition(b"/")
    hosts = [host]
    if not host.replace(b".", b"").isdigit():
        hosts += [name for name in domain_lookups(host) if 1 <= name.count(b".") <= 4]
    path = b"/" + rest.partition(b"?")[0]
    folders = [path[:i + 1] for i in range(len(path)) if path[i] == ord("/")]
    paths = [b"/" + rest, path, *folders[:4]]
    return list(dict.fromkeys(host + path for host in hosts for path in paths))


def ip_lookups(key: bytes) -> list[bytes]:
    network = ipaddress.ip_network(key.decode())
    return [str(network.supernet(i)).encode() for i in range(network.prefixlen + 1)]


class Oracle:
    def __init__(self, key_type: KeyType, keys: Iterable[bytes]) -> None:
        self.key_type = key_type
        self.listed = self._entries(keys)
        self.removed: set[bytes] = set()
        self.allowed: set[bytes] = set()

    def add(self, keys: Iterable[bytes]) -> None:
        self.listed |= self._entries(keys)
        self.removed -= self.listed

    def remove(self, keys: Iterable[bytes]) -> None:
        self.removed |= self._entries(keys)
        self.listed -= self.removed

    def allow(self, keys: Iterable[bytes]) -> None:
        self.allowed |= self._entries(keys)

    def check(self, keys: Sequence[bytes], answers: Sequence[bool], malformed: int,
              *, exact: bool) -> int:
        """Fails on a wrong answer, and returns the number of false positives."""
        assert malformed == sum(key in self.key_type.malformed for key in keys), malformed
        false_positives = 0
        for key, answer in zip(keys, answers, strict=True):
            lookups = set(self.key_type.lookups(key))
            if lookups & self.allowed:
                assert not answer, f"{key!r} is allowed"
            elif lookups & self.listed:
                assert answer, f"{key!r} is covered"
            elif exact or lookups <= self.removed:
                assert not answer, f"{key!r} is not covered"
            else:
                false_positives += answer
        return false_positives

    def _entries(self, keys: Iterable[bytes]) -> set[bytes]:
        return {self.key_type.lookups(key)[0] for key in keys}
