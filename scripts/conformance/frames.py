"""Takes an exported file apart into its frames, and puts frames together again."""

import struct
from collections.abc import Mapping

import xxhash

HEAD_BYTES = 13
CHECKSUM_BYTES = 8
LISTED_FRAMES = ("PLBF", "PLBC", "PLBP", "PLBR")
FRAMES_OF_VERSION_4 = ("PLBS", "PLBL", "PLBA")
ALLOWLIST_MARK = b"PLBF's allowlist"


def var(value: int) -> bytes:
    return bytes([value]) if value < 0x80 else bytes([value & 0x7F | 0x80]) + var(value >> 7)


def u64(*values: int) -> bytes:
    return struct.pack(f"<{len(values)}Q", *values)


def f64(value: float) -> bytes:
    return struct.pack("<d", value)


def text(value: bytes) -> bytes:
    return var(len(value)) + value


def hash_of(key: bytes) -> tuple[int, int]:
    """Returns the halves `high` and `low`."""
    return divmod(xxhash.xxh3_128_intdigest(key), 1 << 64)


def with_checksum(data: bytes) -> bytes:
    return data + u64(xxhash.xxh3_64_intdigest(data))


def frame(magic: str, body: bytes, version: int = 1) -> bytes:
    length = HEAD_BYTES + len(body) + CHECKSUM_BYTES
    return with_checksum(magic.encode() + bytes([version]) + u64(length) + body)


def body_of(data: bytes) -> bytes:
    return data[HEAD_BYTES:-CHECKSUM_BYTES]


def version_of(data: bytes) -> int:
    return data[4]


def split(file: bytes) -> dict[str, bytes]:
    """Returns the frames of an intact file by their magic."""
    frames = {}
    while file:
        length = int.from_bytes(file[5:HEAD_BYTES], "little")
        data, file = file[:length], file[length:]
        assert data == with_checksum(data[:-CHECKSUM_BYTES])
        frames[data[:4].decode()] = data
    return frames


def join(frames: Mapping[str, bytes], version: int | None = None) -> bytes:
    """Returns a file of these frames, with a new table of contents."""
    listed = [frames.get(magic, b"") for magic in LISTED_FRAMES]
    if "PLBS" in frames:
        more = [frames.get(magic, b"") for magic in FRAMES_OF_VERSION_4]
        return (frame("PLBX", u64(*map(len, listed)), 4) + frame("PLBY", u64(*map(len, more)))
                + b"".join(listed + more))
    if version is None:
        version = 2 if "PLBA" in frames else 3 if "PLBH" in frames else 1
    contents = frame("PLBX", u64(*map(len, listed)), version)
    return contents + b"".join(listed) + frames.get("PLBA", b"") + frames.get("PLBH", b"")


def with_frame(file: bytes, magic: str, body: bytes, version: int = 1) -> bytes:
    """Replaces one frame, and keeps all lengths and checksums right."""
    return join({**split(file), magic: frame(magic, body, version)})


def without_times(with_records: bytes, without_records: bytes) -> bytes:
    """Returns an export with records as release 0.2 wrote it, which is the same in every run."""
    kept = {magic: data for magic, data in split(with_records).items()
            if magic not in ("PLBC", "PLBS", "PLBL")}
    return join({**kept, "PLBC": split(without_records).get("PLBC", b"")})


def with_marked_removal(file: bytes, later_changes: bytes = b"") -> bytes:
    """Moves the allowlist's hashes into the changes, where release 0.2 wrote them."""
    frames = split(file)
    hashes = ALLOWLIST_MARK + body_of(frames.pop("PLBH"))
    removal = var(2) + u64(0) + var(len(hashes) // 16) + hashes
    return with_frame(join(frames), "PLBC", body_of(frames["PLBC"]) + removal + later_changes)


def flip_bit(file: bytes, magic: str, offset: int) -> bytes:
    """Flips a bit at an offset within one frame. A negative offset counts from the frame's end."""
    data = split(file)[magic]
    damaged = bytearray(file)
    damaged[file.index(data) + offset % len(data)] ^= 1
    return bytes(damaged)
