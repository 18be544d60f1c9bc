"""Usage: check-includes.py BUILD_FOLDER

Checks that includes point only downwards in the layers below, and that every CMake target links
each library whose headers it includes. Run it from the repository's root.
"""

import functools
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

# A folder may include only the folders before it. Tests and benchmarks may include any.
# server/cluster comes last, so that only the files that start the daemon can know of it.
SHARED = ["include/plbf", "core/status", "core/parallel", "core/bytes", "core/keys", "core/backup",
          "core/plan", "core/model", "core/filter", "core/changes", "core/traffic", "proto"]
LAYERS = [
    [*SHARED, "client/library", "client/load", "client/input", "client/report", "client/cli"],
    [*SHARED, "client/library", "client/python-native"],
    [*SHARED, "server/base", "server/access", "server/store", "server/state",
     "server/state_machine", "server/log", "server/writes", "server/replica", "server/metrics",
     "server/monitor", "server/builds", "server/rpc", "server/cluster", "server"],
]

# The library of each header that is not ours. The first pattern that matches applies.
LIBRARIES = {
    "absl/base/thread_annotations": "absl::core_headers",
    "absl/base/dynamic_annotations": "absl::dynamic_annotations",
    "absl/cleanup/": "absl::cleanup",
    "absl/container/fixed_array": "absl::fixed_array",
    "absl/functional/function_ref": "absl::function_ref",
    "absl/log/": "gRPC::grpc++",  # Only a newer gRPC logs through it, and CMake then links it.
    "absl/status/statusor": "absl::statusor",
    "absl/status/": "absl::status",
    "absl/strings/": "absl::strings",
    "absl/synchronization/": "absl::synchronization",
    "absl/time/": "absl::time",
    "archive": "PkgConfig::libarchive",
    "benchmark/": "benchmark::benchmark",
    "CLI/": "CLI11::CLI11",
    "fast_float/": "FastFloat::fast_float",
    "fmt/": "fmt::fmt",
    "google/protobuf/": "protobuf::libprotobuf",
    "grpc/support/": "gRPC::gpr",
    "grpcpp/ext/proto_server_reflection": "gRPC::grpc++_reflection",
    "grpcpp/": "gRPC::grpc++",
    "gtest/": "GTest::gtest",
    "hiredis/": "PkgConfig::hiredis",
    "hwy/": "hwy::hwy",
    "iconv.h": "Iconv::Iconv",
    "microhttpd.h": "PkgConfig::libmicrohttpd",
    "nats/": "PkgConfig::libnats",
    "nlohmann/": "nlohmann_json::nlohmann_json",
    "openssl/ssl": "OpenSSL::SSL",
    "openssl/": "OpenSSL::Crypto",
    "prometheus/": "prometheus-cpp::core",
    "punycode.h": "plbf_idn",
    "pybind11/": "pybind11::headers",
    "rocksdb/": "RocksDB::rocksdb-shared",
    "spdlog/": "spdlog::spdlog",
    "xxhash.h": "plbf_xxhash",
    "yaml.h": "PkgConfig::libyaml",
    "zlib.h": "ZLIB::ZLIB",
}
GENERATED_INCLUDES = {"unicode_table.inc"}
SYSTEM_HEADER = re.compile(r"((sys|arpa|net|netinet|linux)/)?\w+(\.h)?")


@dataclass
class Target:
    name: str
    files: list[Path]
    links: set[str]


def read_targets(build_folder: Path) -> list[Target]:
    """Reads the list that cmake/Targets.cmake writes. Generated files get their include path."""
    targets = []
    for line in (build_folder / "targets.txt").read_text().splitlines():
        name, folder, sources, links = line.split("|")
        paths = [Path(folder, source).resolve() for source in sources.split(";")]
        generated = build_folder.resolve() / "generated"
        files = [path.relative_to(generated if generated in path.parents else Path.cwd())
                 for path in paths]
        targets.append(Target(name, files, set(links.replace("plbf::", "plbf_").split(";"))))
    return targets


@functools.cache
def includes_of(file: Path) -> list[str]:
    return re.findall(r'^#include [<"](.+?)[>"]', file.read_text(), flags=re.MULTILINE)


def owners_of(header: Path, targets: list[Target]) -> list[Target]:
    """The target that lists the header or its source file, or else those of its folder."""
    named = [t for t in targets if header in t.files or header.with_suffix(".cc") in t.files]
    return named or [t for t in targets if any(
        file.parent == header.parent and file.suffixes == [".cc"] and file.stem != "main"
        for file in t.files)]


def uses_of(target: Target, targets: list[Target]) -> Iterator[tuple[Path, str, list[str]]]:
    """Yields each include of another library: its file, the header, and who may provide it."""
    files = [file for file in target.files if ".pb." not in file.name]
    files += [header for folder in sorted({file.parent for file in files})
              for header in sorted(folder.glob("*.h"))
              if header not in files and owners_of(header, targets) == [target]]
    for file in files:  # The list grows by headers that the target shares with another.
        for include in includes_of(file):
            header = Path(include)
            if Path("include", header).exists():
                # A public header needs a library only if it has a source file.
                source = Path("client/library", header.stem + ".cc")
                if owners := [t for t in targets if source in t.files and t is not target]:
                    yield file, include, [owner.name for owner in owners]
            elif header.exists() or ".pb." in include and not include.startswith("google/"):
                owners = owners_of(header, targets)
                if target not in owners:
                    yield file, include, [owner.name for owner in owners]
                elif header not in files:
                    files.append(header)
            elif found := [name for key, name in LIBRARIES.items() if include.startswith(key)]:
                yield file, include, found[:1]
            elif not SYSTEM_HEADER.fullmatch(include) and include not in GENERATED_INCLUDES:
                yield file, include, []


def check_links(targets: list[Target]) -> Iterator[str]:
    # plbf_status stands for the libraries that nearly every file uses.
    with_status = next(target.links for target in targets if target.name == "plbf_status")
    for target in targets:
        declared = target.links | (with_status if "plbf_status" in target.links else set())
        for file, include, providers in uses_of(target, targets):
            if not providers:
                yield f"{file}: no known library has {include}; add it to LIBRARIES"
            elif declared.isdisjoint(providers):
                yield f"{file}: {target.name} must link {' or '.join(providers)} for {include}"


def layer_of(file: Path) -> str:
    return "/".join(file.parent.parts[:2])


def check_direction() -> Iterator[str]:
    for top in ("include", "core", "proto", "client", "server"):
        for file in sorted([*Path(top).rglob("*.h"), *Path(top).rglob("*.cc")]):
            own = layer_of(file)
            allowed = {folder for layers in LAYERS if own in layers
                       for folder in layers[:layers.index(own) + 1]}
            if not allowed:
                yield f"{file}: add its folder to LAYERS"
            for include in includes_of(file):
                ours = Path(include).parts[0] in ("bench", "client", "core", "proto", "server",
                                                  "tests")
                if ours and layer_of(Path(include)) not in allowed:
                    yield f"{file}: {own} must not include {include}, which is not below it"


def main(build_folder: str) -> int:
    problems = [*check_direction(), *check_links(read_targets(Path(build_folder)))]
    for problem in problems:
        print(problem)
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
