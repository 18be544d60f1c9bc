import os

from ._key_calls import malformed_warning
from ._native import InProcessFilter, Source, load_module


class LocalFilter(InProcessFilter):
    """A filter from an exported file, answered in this process with no server. Thread-safe, and
    usable after a fork. It needs the package plbf-native.

        with plbf.LocalFilter("blocklist.plbf") as blocklist:
            maybe = "example.com" in blocklist

    Exact queries need a file that was exported with its records. A damaged file raises `Error`.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        module = load_module()
        os.stat(path)  # Raises the usual FileNotFoundError.
        name = os.fsdecode(path)
        native = module.LocalFilter(os.fsencode(path))
        native.malformed_warning = malformed_warning(name)
        super().__init__(name, Source(native))
