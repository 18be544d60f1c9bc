import os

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
        super().__init__(os.fsdecode(path), Source(module.LocalFilter(os.fsencode(path))))
