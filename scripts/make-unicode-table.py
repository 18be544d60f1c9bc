"""Usage: make-unicode-table.py FOLDER > TABLE

Makes the table with which domain names are mapped and normalized. FOLDER has three files from
unicode.org, all of one version: UnicodeData.txt, DerivedNormalizationProps.txt and
idna/IdnaMappingTable.txt.

A released table never changes, because stored filters depend on it.
"""

import re
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

HEADER = """\
# Derived from the data files of Unicode {version}, and so a modified form of them.
# Copyright (c) Unicode, Inc. See LICENSE. Made by scripts/make-unicode-table.py: do not edit.
#
# All numbers are hexadecimal.
#   M FROM TO...         FROM is replaced by TO, which may be empty. This is the non-transitional
#                        mapping of UTS 46 and then the canonical decomposition, except of Hangul.
#   C POINT CLASS        The canonical combining class, if it is not 0.
#   P FIRST SECOND BOTH  A primary composite.
"""


def rows(path: Path) -> Iterator[list[str]]:
    for line in path.read_text(encoding="utf-8").splitlines():
        if data := line.partition("#")[0].strip():
            yield [field.strip() for field in data.split(";")]


def points_in(span: str) -> range:
    first, _, last = span.partition("..")
    return range(int(first, 16), int(last or first, 16) + 1)


def numbers(text: str) -> list[int]:
    return [int(word, 16) for word in text.split()]


def version_of(path: Path) -> str:
    found = re.search(r"\d+\.\d+\.\d+", path.read_text(encoding="utf-8"))
    if not found:
        sys.exit(f"{path} names no version")
    return found.group()


def decompose(points: Iterable[int], decompositions: dict[int, list[int]]) -> list[int]:
    return [part for point in points for part in (
        decompose(decompositions[point], decompositions) if point in decompositions else [point])]


def print_row(kind: str, *values: int) -> None:
    print(kind, *(f"{value:X}" for value in values))


def main(folder: Path) -> None:
    idna = folder / "idna/IdnaMappingTable.txt"
    properties = folder / "DerivedNormalizationProps.txt"
    if version_of(idna) != version_of(properties):
        sys.exit("the files are of different versions")

    characters = {int(row[0], 16): row for row in rows(folder / "UnicodeData.txt")}
    decompositions = {point: numbers(row[5]) for point, row in characters.items()
                      if row[5] and not row[5].startswith("<")}
    excluded = {point for row in rows(properties) if row[1] == "Full_Composition_Exclusion"
                for point in points_in(row[0])}
    # A disallowed character stays as it is, so that a name which has one still matches itself.
    mappings = {point: numbers(row[2]) if row[1] == "mapped" else []
                for row in rows(idna) if row[1] in ("mapped", "ignored")
                for point in points_in(row[0])}

    print(HEADER.format(version=version_of(idna)), end="")
    for point in sorted(mappings.keys() | decompositions.keys()):
        print_row("M", point, *decompose(mappings.get(point, [point]), decompositions))
    for point, row in characters.items():
        if row[3] != "0":
            print_row("C", point, int(row[3]))
    for point, parts in decompositions.items():
        if point not in excluded:
            print_row("P", *parts, point)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
