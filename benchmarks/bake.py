#!/usr/bin/env python3
"""Measures baking. Every ratio is taken within one run. Prints JSON.

  bake.py peers HEIGHTS.png            time against pydelatin, triangles against pymartini
  bake.py scale HEIGHTS.png [--size N] time for each sample and memory, large against small
  bake.py shards HEIGHTS.png           shards under GNU parallel against one bake, byte for byte

HEIGHTS.png is 16-bit grey, a power of two and one square. Needs a Unix system and numpy, pillow,
pydelatin, pymartini and tifffile.
"""

import argparse
import filecmp
import json
import os
import random
import shlex
import statistics
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from numpy.typing import NDArray
from PIL import Image
from pydelatin import Delatin
from pymartini import Martini

Report = dict[str, Any]
RESTART = 0xFFFF
SMALL = 2048
TILE = 256


@dataclass
class Cost:
    seconds: float
    cpu_seconds: float
    peak_mib: float


@dataclass
class Setup:
    relievo: str
    heights: Path
    spacing: float
    height_scale: float
    folder: Path

    def elevations(self) -> NDArray[np.float32]:
        return np.asarray(np.array(Image.open(self.heights)) * self.height_scale, np.float32)

    def bake_heights(self) -> list[str]:
        scales = ["--spacing", str(self.spacing), "--height-scale", str(self.height_scale)]
        return ["bake", str(self.heights), *scales]

    def run(self, arguments: list[str], output: str) -> Cost:
        """The cost of one whole process. Linux counts this script's own memory as a floor."""
        command = [self.relievo, *arguments, "--force", "-o", str(self.folder / output)]
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"failed: {shlex.join(command)}")
        peak = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak)


def finest_triangles(cell: Path) -> int:
    """Triangles of the ground, without skirts or degenerate ones, in the finest level of a cell."""
    data = cell.read_bytes()
    (levels,) = struct.unpack_from("<I", data, 12)
    first, count = (4 ** (levels - 1) - 1) // 3, 4 ** (levels - 1)
    total = 0
    for at in struct.unpack_from(f"<{count}Q", data, 16 + 8 * first):
        vertices, indices = struct.unpack_from("<II", data, at + 4)
        places = np.frombuffer(data, "<i2", 4 * vertices, at + 16).reshape(-1, 4)[:, [0, 2]].astype(np.int64)
        strip = np.frombuffer(data, "<u2", indices, at + 16 + 8 * vertices)
        corners = np.stack([strip[:-2], strip[1:-1], strip[2:]])
        a, b, c = places[corners[:, (corners != RESTART).all(axis=0)]]
        total += int(np.count_nonzero((b - a)[:, 0] * (c - a)[:, 1] - (b - a)[:, 1] * (c - a)[:, 0]))
    return total


def peers(setup: Setup, error: float, repeats: int) -> Report:
    """Our time includes reading the PNG and writing the map; pydelatin's is one mesh in memory."""
    elevations = setup.elevations()
    ours, theirs, their_cpu, their_triangles = [], [], [], 0
    for _ in range(repeats):
        ours.append(setup.run([*setup.bake_heights(), "--error", str(error)], "peers"))
        start, cpu_start = time.perf_counter(), time.process_time()
        mesh = Delatin(elevations, max_error=error)
        theirs.append(time.perf_counter() - start)
        their_cpu.append(time.process_time() - cpu_start)
        their_triangles = len(mesh.triangles)
    martini = Martini(len(elevations)).create_tile(elevations).get_mesh(error)[1].size // 3
    triangles = sum(finest_triangles(cell) for cell in (setup.folder / "peers").glob("*/hf.cell"))
    seconds = statistics.median(cost.seconds for cost in ours)
    return {
        "seconds": {"relievo": seconds, "pydelatin": statistics.median(theirs)},
        "time-ratio": seconds / statistics.median(theirs),
        "cpu-time-ratio": statistics.median(cost.cpu_seconds for cost in ours) / statistics.median(their_cpu),
        "triangles": {"relievo": triangles, "pymartini": martini, "pydelatin": their_triangles},
        "triangle-ratio": triangles / martini,
    }


def write_geotiff(path: Path, ground: NDArray[np.float32], size: int, spacing: float) -> None:
    """Mirrors the ground to fill a tiled, deflated GeoTIFF, so that each size is equally rough."""
    period = 2 * (len(ground) - 1)
    place = np.arange(-(-size // TILE) * TILE) % period
    source = np.minimum(place, period - place)

    def tiles() -> Iterator[NDArray[np.float32]]:
        for top in range(0, size, TILE):
            for left in range(0, size, TILE):
                yield ground[np.ix_(source[top : top + TILE], source[left : left + TILE])]

    tags = [
        (33550, "d", 3, (spacing, spacing, 0.0), False),
        (33922, "d", 6, (0.0, 0.0, 0.0, 400_000.0, 5_200_000.0, 0.0), False),
        (34735, "H", 12, (1, 1, 0, 2, 1024, 0, 1, 1, 3072, 0, 1, 32610), False),
    ]
    layout: dict[str, Any] = {"tile": (TILE, TILE), "compression": "zlib", "compressionargs": {"level": 1}}
    tifffile.imwrite(path, tiles(), shape=(size, size), dtype="f4", bigtiff=True, extratags=tags, **layout)


def scale(setup: Setup, size: int, repeats: int, jobs: list[str]) -> Report:
    report = {}
    for job in jobs:
        arguments = {side: ["generate", "--size", str(side)] for side in (SMALL, size)}
        for side in arguments if job == "bake" else ():
            write_geotiff(setup.folder / f"{side}.tif", setup.elevations(), side, setup.spacing)
            arguments[side] = ["bake", str(setup.folder / f"{side}.tif")]
        small = [setup.run(arguments[SMALL], f"{job}-{SMALL}") for _ in range(repeats)]
        large = setup.run(arguments[size], f"{job}-{size}")
        small += [setup.run(arguments[SMALL], f"{job}-{SMALL}") for _ in range(repeats)]
        seconds, area = statistics.median(cost.seconds for cost in small), (size / SMALL) ** 2
        report[job] = {
            "seconds": {SMALL: seconds, size: large.seconds},
            "time-per-sample-ratio": large.seconds / area / seconds,
            "cpu-per-sample-ratio": large.cpu_seconds / area / statistics.median(cost.cpu_seconds for cost in small),
            "peak-mib": {SMALL: max(cost.peak_mib for cost in small), size: large.peak_mib},
        }
    return report


def shards(setup: Setup, count: int) -> Report:
    bake = [*setup.bake_heights(), "--cell-size", "256"]
    setup.run(bake, "whole")
    with tempfile.TemporaryDirectory(dir=setup.folder) as scratch:
        whole, shared = setup.folder / "whole", Path(scratch) / "shared"
        command = [setup.relievo, *bake, "-o", str(shared), "--shard"]
        with subprocess.Popen([*command, f"0/{count}"], stdout=subprocess.DEVNULL) as victim:
            while victim.poll() is None and not list(Path(scratch).glob(".*/map/*/*")):
                time.sleep(0.001)
            victim.kill()
        order = [str(index) for index in random.sample(range(count), count)]
        parallel = ["parallel", "--quote", "--halt", "now,fail=1", *command, f"{{}}/{count}", ":::", *order]
        subprocess.run(parallel, check=True, stdout=subprocess.DEVNULL)
        names = [sorted(p.relative_to(root) for p in root.rglob("*") if p.is_file()) for root in (whole, shared)]
        same = names[0] == names[1] and all(filecmp.cmp(whole / n, shared / n, shallow=False) for n in names[0])
    return {"order": order, "shard-0-killed-first": victim.returncode < 0, "files": len(names[0]), "same-bytes": same}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=["peers", "scale", "shards"])
    parser.add_argument("heights", type=Path)
    parser.add_argument("--relievo", default=str(Path(__file__).parents[1] / "target/release/relievo"))
    parser.add_argument("--spacing", type=float, default=10.0)
    parser.add_argument("--height-scale", type=float, default=0.1)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--error", type=float, default=1.0, help="peers: metres")
    parser.add_argument("--size", type=int, default=16384, help="scale: the large map's side")
    parser.add_argument("--only", choices=["bake", "generate"], help="scale: one of the two jobs")
    parser.add_argument("--shards", type=int, default=7, help="shards: how many")
    parser.add_argument("--keep", type=Path, help="leave the maps in this folder")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        setup = Setup(options.relievo, options.heights, options.spacing, options.height_scale, folder)
        if options.what == "peers":
            report = peers(setup, options.error, options.repeats)
        elif options.what == "scale":
            jobs = [options.only] if options.only else ["bake", "generate"]
            report = scale(setup, options.size, options.repeats, jobs)
        else:
            report = shards(setup, options.shards)
    print(json.dumps(report, indent=1))
    sys.exit(report.get("same-bytes") is False)


if __name__ == "__main__":
    main()
