"""Usage: plot.py sweeps|swaps|sizes|drift RESULTS.csv IMAGE_FOLDER"""

import csv
import sys
from collections import defaultdict
from pathlib import Path
from statistics import mean, median
from typing import Any, Callable

from matplotlib.figure import Figure

Rows = list[dict[str, str]]

MARKERS = "os^vDx*"
# A rate from fewer false positives than this is mostly noise.
LEAST_FALSE_POSITIVES = 3


def grouped(rows: Rows, column: str) -> dict[str, Rows]:
    groups = defaultdict(list)
    for row in rows:
        groups[row[column]].append(row)
    return groups


def values(rows: Rows, column: str) -> list[float]:
    return [float(row[column]) for row in rows]


def draw_lines(axes: Any, rows: Rows, line: str, x: str, y: str) -> None:
    for marker, (name, points) in zip(MARKERS, grouped(rows, line).items()):
        axes.plot(values(points, x), values(points, y), marker=marker, fillstyle="none", label=name)
    axes.grid(alpha=0.3)


def plot_sweeps(rows: Rows, folder: Path) -> None:
    panels = {
        "plan_seconds": "planning, s",
        "build_seconds": "whole build, s",
        "planned_fpr": "planned FPR",
        "fpr": "FPR on unseen non-keys",
    }
    figure = Figure(figsize=(13, 6), layout="constrained")
    for line, (sweep, points) in zip(figure.subplots(2, 4), grouped(rows, "sweep").items()):
        for axes, (column, label) in zip(line, panels.items()):
            draw_lines(axes, points, "algorithm", sweep, column)
            scale = "log" if column.endswith("seconds") else "linear"
            axes.set(xscale="log", yscale=scale, xlabel=sweep, ylabel=label)
    figure.axes[0].legend()
    figure.savefig(folder / "planner-sweeps.png", dpi=80)


def plot_swaps(rows: Rows, folder: Path) -> None:
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    groups = grouped(rows, "swaps")
    swaps = [float(count) for count in groups]
    for marker, method in zip(MARKERS, ["fast-pp", "fast-sharp", "ratio order"]):
        runs = [values(points, method) for points in groups.values()]
        medians = [median(run) for run in runs]
        highest = [max(run) for run in runs]
        axes.plot(swaps, medians, marker=marker, fillstyle="none", label=method)
        axes.fill_between(swaps, [min(run) for run in runs], highest, alpha=0.2)
        print(f"{method}: at most {max(highest):.3f};",
              f"{min(runs[-1]):.3f} to {max(runs[-1]):.3f} after the most swaps")
    axes.set(xscale="log", xlabel="swaps", ylabel="planned FPR over that of plbf")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(folder / "planner-swaps.png", dpi=90)


def plot_sizes(rows: Rows, folder: Path) -> None:
    for name, points in grouped(rows, "data").items():
        least_fpr = LEAST_FALSE_POSITIVES / float(points[0]["unseen"])
        shown = [row for row in points if float(row["fpr"]) >= least_fpr]
        figure = Figure(figsize=(7, 4), layout="constrained")
        axes = figure.subplots()
        draw_lines(axes, shown, "method", "bytes", "fpr")
        axes.set(yscale="log", xlabel="bytes, model included", ylabel="FPR on unseen non-keys",
                 title=f"{name}, {int(points[0]['keys']):,} keys")
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
        figure.savefig(folder / f"size-{name}.png", dpi=90)


def plot_drift(rows: Rows, folder: Path) -> None:
    figure = Figure(figsize=(8, 5.5), layout="constrained")
    rate, size = figure.subplots(2, 1, sharex=True, height_ratios=[3, 2])
    draw_lines(rate, rows, "filter", "second", "fpr")
    draw_lines(size, rows, "filter", "second", "bits_per_key")
    for traffic, points in grouped(rows, "traffic").items():
        start = values(points, "second")[0]
        for axes in (rate, size):
            axes.axvline(start, color="grey", linestyle=":")
        rate.annotate(f" {traffic}", (start, 1.02), xycoords=("data", "axes fraction"))
        for name, steps in grouped(points, "filter").items():
            last_half = values(steps[len(steps) // 2:], "fpr")
            print(f"{traffic}, {name}: FPR {mean(last_half):.4f} in the second half,",
                  f"{values(steps, 'bits_per_key')[-1]:.2f} bits per key")
    rate.set(yscale="log", ylabel="FPR on names not seen before")
    size.set(xlabel="seconds", ylabel="bits per key", ylim=(0, None))
    rate.legend(loc="upper left")
    figure.savefig(folder / "drift.png", dpi=90)


PLOTS: dict[str, Callable[[Rows, Path], None]] = {
    "sweeps": plot_sweeps,
    "swaps": plot_swaps,
    "sizes": plot_sizes,
    "drift": plot_drift,
}


def main() -> None:
    if len(sys.argv) != 4 or sys.argv[1] not in PLOTS:
        sys.exit(__doc__)
    with open(sys.argv[2], newline="", encoding="utf-8") as results:
        PLOTS[sys.argv[1]](list(csv.DictReader(results)), Path(sys.argv[3]))


if __name__ == "__main__":
    main()
