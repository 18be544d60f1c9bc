"""A snapshot with a model that is written by hand, and the answers that it must give.

A trained model has few weights and few regions, so a reader with a slightly wrong sum would
usually still answer correctly. Here each segment can have its own answer.
"""

import string
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from frames import f64, frame, u64, var
from snapshot_layout import Kind, Part

KIND_OF_BYTE = {
    0: 0,
    **dict.fromkeys(string.ascii_lowercase.encode(), 2),
    **dict.fromkeys(string.ascii_uppercase.encode(), 3),
    **dict.fromkeys(string.digits.encode(), 4),
    **dict.fromkeys(range(0x80, 0x100), 5),
    **{byte: kind for kind, byte in enumerate(b" !\"#$%&'()*+,-./:;=?@[\\]_~", 6)},
}
MASK = (1 << 32) - 1


def rice(value: int, parameter: int) -> str:
    return "1" * (value >> parameter) + "0" + "".join(str(value >> i & 1) for i in range(parameter))


@dataclass(frozen=True)
class WrittenModel:
    weights: Mapping[int, int]
    lowest: int
    answer_of_segment: Sequence[bool]
    gap_bits: int
    size_bits: int

    def answer(self, key: bytes) -> bool:
        indices = [0xFF00 | min(len(key), 255)]
        last = shape = 0
        for byte in key[:128] + b"\0":
            last = (last << 8 | byte) & MASK
            shape = (shape << 5 | KIND_OF_BYTE.get(byte, 1)) & MASK
            indices += [last & 0xFFFF, (last * 0x9E3779B1 & MASK) >> 16,
                        (shape * 0x85EBCA6C & MASK) >> 16]
        total = sum(self.weights.get(index, 0) for index in indices)
        segment = min(max(total - self.lowest, 0), len(self.answer_of_segment) - 1)
        return self.answer_of_segment[segment]

    def snapshot(self, key_count: int) -> bytes:
        code = ""
        previous = -1
        for index, weight in sorted(self.weights.items()):
            code += rice(index - previous - 1, self.gap_bits) + "01"[weight < 0]
            code += rice(abs(weight) - 1, self.size_bits)
            previous = index
        segments = len(self.answer_of_segment)
        model = [16_384 + self.lowest, 0, segments, len(self.weights), self.gap_bits,
                 self.size_bits, len(code)]
        return frame("PLBF", b"".join([
            bytes([Part.SUMMARY, 1]), var(0), u64(key_count), f64(0.5), var(2), f64(0),
            bytes([Part.MODEL]), *map(var, model),
            int(code[::-1], 2).to_bytes((len(code) + 7) // 8, "little"),
            bytes([Part.REGIONS]), var(segments),
            *(var(1) + var(answer) for answer in self.answer_of_segment),
            var(0), bytes([Kind.NO]), var(key_count), bytes([Kind.MAYBE]),
        ]))
