"""The client of plbfd.

    with plbf.Client("127.0.0.1:50051") as client:
        client.build("blocklist", keys, non_keys=traffic, fpr=0.001)
        maybe = client.query("blocklist", ["example.com", "example.org"])

`AsyncClient` queries and writes under asyncio. `WatchedFilter` and `LocalFilter` answer inside this
process, and need the package plbf-native.
"""

from ._async_client import AsyncClient
from ._batches import Keys, Scores
from ._channel import Tls
from ._client import Client
from ._local_filter import LocalFilter
from ._values import Build, Error, Explanation, FilterInfo, Position, Region, Source, SourceChange
from ._watched_filter import WatchedFilter

__all__ = ["AsyncClient", "Build", "Client", "Error", "Explanation", "FilterInfo", "Keys",
           "LocalFilter", "Position", "Region", "Scores", "Source", "SourceChange", "Tls",
           "WatchedFilter"]
