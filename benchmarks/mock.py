#!/usr/bin/env python3
"""Times the processor's share of a frame on Khronos's mock driver, which draws nothing. Prints a Markdown table.

  scripts/test-drivers install
  mock.py MAP RELIEVO [RELIEVO ...]

The builds take turns, at 3840x2160 with default options, and each figure is the median of its rounds. Each build's
99th percentile is also given as a share of the first build's in the same round.
"""

import argparse
import json
import os
import statistics
import subprocess
import tempfile
from pathlib import Path

MANIFEST = Path(__file__).resolve().parent.parent / "target/drivers/mock.json"
RUNS = {"at rest": "--still --frames 24", "cold flight": ""}
COUNTS = ["triangles", "draw-calls", "coarse-frames", "late-pipelines"]
VULKAN_CALLS = ["barriers", "image-creations", "allocations", "descriptor-writes"]


def bench(relievo: str, world: str, options: str) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        stats = Path(folder) / "stats.json"
        call = [relievo, "bench", world, "--size", "3840x2160", "--stats", str(stats), *options.split()]
        subprocess.run(
            call, check=True, stdout=subprocess.DEVNULL, env={**os.environ, "VK_ICD_FILENAMES": str(MANIFEST)}
        )
        return json.loads(stats.read_text())


def figures(rounds: list[dict], first_builds: list[dict]) -> list[str]:
    """One build's row. The counts of Vulkan calls are the most in any round, and an older build has none."""
    times = [statistics.median(result["cpu-ms"][key] for result in rounds) for key in ("mean", "p99")]
    shares = [own["cpu-ms"]["p99"] / first["cpu-ms"]["p99"] for own, first in zip(rounds, first_builds)]
    row = [f"{value:.2f}" for value in [*times, statistics.median(shares)]]
    row += [f"{statistics.median_high(result.get(key, 0) for result in rounds):,}" for key in COUNTS]
    calls = [result["vulkan"] for result in rounds if "vulkan" in result]
    return row + [str(max((most[key] for most in calls), default="")) for key in VULKAN_CALLS]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("map")
    parser.add_argument("relievo", nargs="+")
    parser.add_argument("--rounds", type=int, default=5)
    args = parser.parse_args()
    headings = ["build", "run", "CPU, ms", "p99, ms", "p99 over the first's", *COUNTS, *VULKAN_CALLS]
    print("| " + " | ".join(headings) + " |\n|" + " --- |" * len(headings))
    for run, options in RUNS.items():
        rounds = [[bench(build, args.map, options) for build in args.relievo] for _ in range(args.rounds)]
        by_build = [list(results) for results in zip(*rounds)]
        for build, results in zip(args.relievo, by_build):
            print("| " + " | ".join([build, run, *figures(results, by_build[0])]) + " |")


if __name__ == "__main__":
    main()
