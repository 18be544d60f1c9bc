"""The release that this package states in each call, and requires of the server."""

import re
from collections.abc import Iterable
from typing import Any

RELEASE = "0.3"
RELEASE_KEY = "plbf-release"


def _numbers_of(release: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", release)]


def states_this_release_or_later(metadata: Iterable[tuple[str, Any]] | None) -> bool:
    for key, value in metadata or ():
        if key == RELEASE_KEY:
            return bool(value == RELEASE or _numbers_of(value) > _numbers_of(RELEASE))
    return False
