"""Parses a snapshot, to prove which features it has and to alter single fields."""

from dataclasses import dataclass
from enum import IntEnum

from frames import body_of, frame, hash_of, split

MASK = (1 << 64) - 1
SHARD_STARTS = 1 << 17


class Part(IntEnum):
    SUMMARY = 1
    MODEL = 2
    REGIONS = 3
    STRAYS = 4
    RULES = 5
    KEY_TYPE = 6
    LEVELS = 7


class Kind(IntEnum):
    NO = 0
    MAYBE = 1
    BLOOM = 2
    RIBBON = 3


def mix(x: int) -> int:
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 & MASK
    x = (x ^ x >> 27) * 0x94D049BB133111EB & MASK
    return x ^ x >> 31


@dataclass(frozen=True)
class Ribbon:
    starts: list[int]
    slots: int
    bump_codes: list[int]

    def locate(self, key: bytes) -> tuple[int, int] | None:
        """Returns the layer that answers for a key and its start, or None past the last layer."""
        high, low = hash_of(key)
        first_bucket = 0
        for layer, starts in enumerate(self.starts):
            placed = high ^ mix(low + layer * 0x9E3779B97F4A7C15 & MASK) if layer else high
            start = placed * starts >> 64
            if start % 128 >= (0, 16, 36, 128)[self.bump_codes[first_bucket + start // 128]]:
                return layer, sum(self.starts[:layer]) + start
            first_bucket += (starts + 127) // 128
        return None


@dataclass(frozen=True)
class Backup:
    kind: Kind
    widths: tuple[int, ...] = ()
    ribbons: tuple[Ribbon, ...] = ()  # A width of 0 has none.


class Snapshot:
    """The snapshot of an intact exported file."""

    def __init__(self, file: bytes) -> None:
        self._body = body_of(split(file)["PLBF"])
        self._offset = 0
        self._fields: dict[str, slice] = {}
        self.parts: dict[int, bytes] = {}
        self.scoring = 0
        self.region_of_segment: list[int] = []
        self.regions: list[Backup] = []
        self.levels: dict[int, Backup] = {}
        self.known_non_keys: list[int] = []
        while (start := self._offset) < len(self._body):
            part = Part(self._number("part", 1))
            self._read_part(part)
            self.parts[part] = self._body[start:self._offset]
        assert self._offset == len(self._body)

    def field(self, name: str) -> bytes:
        """Returns the bytes of the first field with this name."""
        return self._body[self._fields[name]]

    def replace(self, name: str, value: bytes) -> bytes:
        """Returns a snapshot with other bytes in that field, and a right length and checksum."""
        span = self._fields[name]
        return frame("PLBF", self._body[:span.start] + value + self._body[span.stop:])

    def _bytes(self, name: str, size: int) -> bytes:
        span = slice(self._offset, self._offset + size)
        self._fields.setdefault(name, span)
        self._offset += size
        return self._body[span]

    def _number(self, name: str, size: int) -> int:
        return int.from_bytes(self._bytes(name, size), "little")

    def _var(self, name: str) -> int:
        size = 1
        while self._body[self._offset + size - 1] >= 0x80:
            size += 1
        return sum((byte & 0x7F) << 7 * i for i, byte in enumerate(self._bytes(name, size)))

    def _bits(self, name: str, count: int) -> int:
        return self._number(name, (count + 7) // 8)

    def _text(self, name: str) -> None:
        start = self._offset
        length = self._var(f"{name} length")
        self._offset += length
        self._fields[name] = slice(start, self._offset)

    def _read_part(self, part: Part) -> None:
        match part:
            case Part.SUMMARY:
                self._bytes("hash", 1)
                self._var("seed")
                self._bytes("keys", 8)
                self._bytes("expected FPR", 8)
                self.scoring = self._var("scoring")
                self._bytes("score tolerance", 8)
            case Part.MODEL:
                for name in "lowest", "shift", "model segments", "weights", "gap bits", "size bits":
                    self._var(name)
                self._bits("code", self._var("code length"))
            case Part.REGIONS:
                segments = self._var("segments")
                while len(self.region_of_segment) < segments:
                    self.region_of_segment += self._var("run") * [self._var("region")]
                for _ in range(max(self.region_of_segment) + 1):
                    self.regions.append(self._read_counted_backup())
            case Part.STRAYS:
                self._read_counted_backup()
            case Part.RULES:
                self._var("ignore case")
                self._text("model id")
            case Part.KEY_TYPE:
                self._text("key type")
                self._text("Unicode version")
            case Part.LEVELS:
                for _ in range(self._var("levels")):
                    level = self._number("level", 1)
                    self.levels[level] = self._read_backup()
                count = self._var("known non-keys")
                self.known_non_keys = [self._number("known non-key", 8) for _ in range(count)]

    def _read_counted_backup(self) -> Backup:
        if max(self.region_of_segment) > 0:
            self._var("region keys")
        return self._read_backup()

    def _read_backup(self) -> Backup:
        kind = Kind(self._number("backup kind", 1))
        if kind == Kind.BLOOM:
            self._var("probes")
            self._bytes("Bloom bits", self._var("Bloom length"))
        if kind != Kind.RIBBON:
            return Backup(kind)
        width = self._var("width")
        widths = (width, width + 1) if self._var("share") else (width,)
        return Backup(kind, widths, tuple(self._read_ribbon(w) for w in widths if w > 0))

    def _read_ribbon(self, width: int) -> Ribbon:
        starts = [self._var("starts") for _ in range(self._var("layers"))]
        last_start = sum(starts) - 1
        slots = last_start + 64 * (last_start // SHARD_STARTS) + self._var("overhang")
        buckets = sum((count + 127) // 128 for count in starts)
        codes = self._bits("bump codes", 2 * buckets)
        self._bits("slots", slots * width)
        return Ribbon(starts, slots, [codes >> 2 * i & 3 for i in range(buckets)])
