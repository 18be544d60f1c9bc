"""Usage: single_keys.py DATA_SET PLBF PLBFD_ADDRESS REDIS_ADDRESS

Measures one key at a time, from `plbf bench` and from Python, beside RedisBloom and rbloom. PLBF is
the program. Prints Markdown.
"""

import asyncio
import itertools
import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import rbloom
import redis
import redis.asyncio

import plbf

FPR = 0.01
SECONDS = 1.0
NAME = "bench-single"
DOMAINS = "bench-single-domain"

Measurement = Callable[[], float]


def print_medians(title: str, measurements: dict[str, Measurement]) -> None:
    """Runs each measurement five times, taking turns so that all see the same machine."""
    rounds = [[measure() for measure in measurements.values()] for _ in range(5)]
    print(f"\n| {title} | |\n|---|---|")
    for name, results in zip(measurements, zip(*rounds)):
        print(f"| {name} | {statistics.median(results):,.0f} |", flush=True)


def nanoseconds_alone(container: Any, keys: list[str]) -> Measurement:
    """The result includes the loop."""
    def measure() -> float:
        began = time.perf_counter_ns()
        for key in keys:
            key in container
        return (time.perf_counter_ns() - began) / len(keys)
    return measure


def nanoseconds_in_lists(ask: Callable[[list[str]], object], keys: list[str]) -> Measurement:
    lists = [keys[first:first + 1000] for first in range(0, len(keys) - 999, 1000)]

    def measure() -> float:
        began = time.perf_counter_ns()
        for batch in lists:
            ask(batch)
        return (time.perf_counter_ns() - began) / (1000 * len(lists))
    return measure


def for_a_while(keys: Iterator[str], began: float) -> Iterator[str]:
    while time.perf_counter() - began < SECONDS:
        yield next(keys)


def rate_of_threads(count: int, ask: Callable[[str], object], keys: list[str]) -> Measurement:
    def measure() -> float:
        cycle, began = itertools.cycle(keys), time.perf_counter()
        with ThreadPoolExecutor(count) as threads:
            asked = sum(threads.map(
                lambda _: len([ask(key) for key in for_a_while(cycle, began)]), range(count)))
        return asked / (time.perf_counter() - began)
    return measure


def rate_of_tasks(count: int, connect: Callable[[], Any], ask: Callable[[Any, str], Any],
                  keys: list[str]) -> Measurement:
    async def measure() -> float:
        async def task() -> int:
            return len([await ask(client, key) for key in for_a_while(cycle, began)])

        async with connect() as client:
            await asyncio.gather(*(ask(client, key) for key in keys[:count]))  # Connects.
            cycle, began = itertools.cycle(keys), time.perf_counter()
            asked: int = sum(await asyncio.gather(*(task() for _ in range(count))))
            return asked / (time.perf_counter() - began)
    return lambda: asyncio.run(measure())


def output_of(*command: str | Path) -> str:
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def compare_programs(program: str, server: str, traffic: Path, host: str, port: str) -> None:
    def ours(*flags: str) -> Measurement:
        return lambda: float(json.loads(output_of(
            program, "bench", NAME, "--server", server, "--keys", traffic, "--batch", "1", "--json",
            "--seconds", str(SECONDS), *flags))["keys_per_second"])

    def theirs(clients: int, requests: int) -> Measurement:
        return lambda: float(output_of(
            "redis-benchmark", "-h", host, "-p", port, "-c", str(clients), "-n", str(requests),
            "-r", "100000", "--csv", "BF.EXISTS", NAME,
            "__rand_int__.example").splitlines()[-1].split(",")[1].strip('"'))

    for clients, requests in ((1, 20_000), (50, 150_000)):
        print_medians(f"Keys per second, {clients} at once", {
            "redis-benchmark": theirs(clients, requests),
            "plbf bench": ours("--clients", str(clients)),
            "plbf bench --coalesce": ours("--clients", str(clients), "--coalesce")})


def compare_in_process(program: str, server: str, keys: list[str], traffic: list[str]) -> None:
    bloom = rbloom.Bloom(len(keys), FPR)
    bloom.update(keys)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "filter")
        output_of(program, "export", NAME, "--server", server, "--output", file)
        print(f"\nBits per key: {8 * file.stat().st_size / len(keys):.2f}, and "
              f"{bloom.size_in_bits / len(keys):.2f} for rbloom.")
        local = plbf.LocalFilter(file)
    with (local, plbf.WatchedFilter(server, NAME) as watched,
          plbf.WatchedFilter(server, NAME, sampled_keys_per_second=200) as sampled,
          plbf.WatchedFilter(server, DOMAINS) as domains):
        filters = {"LocalFilter": local, "WatchedFilter": watched, "With sampling": sampled,
                   "Key type domain": domains}
        print_medians("Nanoseconds for `key in filter`", {
            "rbloom": nanoseconds_alone(bloom, traffic),
            **{name: nanoseconds_alone(each, traffic) for name, each in filters.items()}})
        print_medians("Nanoseconds per key in lists of 1,000", {
            "rbloom": nanoseconds_in_lists(lambda batch: [key in bloom for key in batch], traffic),
            **{name: nanoseconds_in_lists(each.query, traffic) for name, each in filters.items()}})


def compare_clients(client: plbf.Client, server: str, theirs: Any, host: str, port: str,
                    traffic: list[str]) -> None:
    print_medians("Nanoseconds per key in lists of 1,000", {
        "redis-py": nanoseconds_in_lists(
            lambda batch: theirs.execute_command("BF.MEXISTS", NAME, *batch), traffic),
        "Client.query": nanoseconds_in_lists(lambda batch: client.query(NAME, batch), traffic)})
    for count in (1, 50):
        print_medians(f"Keys per second, {count} at once", {
            "redis-py, threads": rate_of_threads(
                count, lambda key: theirs.execute_command("BF.EXISTS", NAME, key), traffic),
            "Client.query": rate_of_threads(count, lambda key: client.query(NAME, [key]), traffic),
            "Client.contains": rate_of_threads(
                count, lambda key: client.contains(NAME, key), traffic),
            "redis-py, asyncio": rate_of_tasks(
                count, lambda: redis.asyncio.Redis(host=host, port=int(port)),
                lambda aio, key: aio.execute_command("BF.EXISTS", NAME, key), traffic),
            "AsyncClient.contains": rate_of_tasks(
                count, lambda: plbf.AsyncClient(server), lambda aio, key: aio.contains(NAME, key),
                traffic)})


def main(data_set: str, program: str, server: str, redis_address: str) -> None:
    for address in (server, redis_address):
        if not address.startswith(("127.0.0.1:", "localhost:")):
            sys.exit(f"{address} is not 127.0.0.1:PORT or localhost:PORT")
    host, port = redis_address.split(":")
    keys, non_keys, traffic = (Path(data_set, f"{name}.txt").read_text().splitlines()
                               for name in ("keys", "non-keys", "unseen"))
    with plbf.Client(server) as client, redis.Redis(host=host, port=int(port)) as theirs:
        client.build(NAME, keys, non_keys=non_keys, fpr=FPR)
        client.build(DOMAINS, keys, non_keys=non_keys, fpr=FPR, key_type="domain")
        theirs.execute_command("BF.RESERVE", NAME, FPR, len(keys))
        try:
            theirs.execute_command("BF.MADD", NAME, *keys)
            compare_programs(program, server, Path(data_set, "unseen.txt"), host, port)
            compare_in_process(program, server, keys, traffic)
            compare_clients(client, server, theirs, host, port, traffic)
        finally:
            theirs.delete(NAME)
            for name in (NAME, DOMAINS):
                client.drop(name)


if __name__ == "__main__":
    if len(sys.argv) != 5:
        sys.exit(__doc__)
    main(*sys.argv[1:])
