"""The client of plbfd.

    with plbf.Client("127.0.0.1:50051") as client:
        client.build("blocklist", keys, non_keys=traffic, fpr=0.001)
        maybe = client.query("blocklist", ["example.com", "example.org"])
"""

from ._batches import Keys, Scores
from ._client import Client
from ._connection import Tls
from ._values import Build, Error, FilterInfo, Position, Region

__all__ = ["Build", "Client", "Error", "FilterInfo", "Keys", "Position", "Region", "Scores", "Tls"]
