#!/usr/bin/python3
"""Writes the conformance files for readers of exported filters."""

import argparse
from pathlib import Path

import damaged_cases
import key_type_cases
import learned_cases
import plain_cases
import source_cases
from programs import scratch_daemon
from suite import Suite

DEFAULT_OUTPUT = Path(__file__).resolve().parents[2] / "tests/data/conformance"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("programs", type=Path, help="the folder of plbfd and plbf")
    parser.add_argument("--output", type=Path, default=DEFAULT_OUTPUT, help="the folder to write")
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)
    with scratch_daemon(arguments.programs.resolve()) as cli:
        suite = Suite(cli, arguments.output)
        plain_cases.add_cases(suite)
        learned_cases.add_cases(suite)
        key_type_cases.add_cases(suite)
        source_cases.add_cases(suite)
        damaged_cases.add_cases(suite)
        print(suite.finish())


if __name__ == "__main__":
    main()
