#!/usr/bin/env python3
"""Measures the packed map against the folder and the draft. Every ratio is taken within one run. Prints JSON.

  packed.py size FILE... [-- OPTIONS]   bytes a sample, pictures against the folder's, check_map.py on the unpacked map
  packed.py bake FILE... [--baseline OLD]   time and memory of a bake to each form, in turns
  packed.py view MAP.rlv FOLDER         settled views and a cold flight from disk, in turns
  packed.py web MAP.rlv FILE.tif        from nginx on loopback with 50 ms added, against the draft of its GeoTIFF

OPTIONS go to `relievo bake`. OLD bakes the folder. `large.py make` writes GeoTIFFs of any size.
It exits with 1 if a picture differs or a map has a fault. Needs Linux, numpy, numba, pillow and rasterio.
"""

import argparse
import filecmp
import json
import os
import shutil
import statistics
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from check_map import check_map
from large import HERE, Report, camera, draw, near_the_ground, run, slow_nginx
from mapio import Map
from PIL import Image


def with_cpu(measure: Callable[[], Report]) -> Report:
    before = os.times()
    cost = measure()
    return cost | {"cpu-seconds": sum(os.times()[2:4]) - sum(before[2:4])}


def in_turns(contenders: dict[str, Callable[[], Report]], keys: list[str], rounds: int) -> Report:
    """The median of each key for each contender."""
    costs = [{name: with_cpu(measure) for name, measure in contenders.items()} for _ in range(rounds)]
    return {
        name: {key: round(statistics.median(c[name][key] for c in costs), 2) for key in keys} for name in contenders
    }


def low_pose(folder: Path) -> list[str]:
    """From 30 grid squares above a point a third of the way in, looking across the middle."""
    world = Map(folder)
    x, z = (side // 3 for side in world.extent)
    (row, south), (col, east) = divmod(z, world.cell_size), divmod(x, world.cell_size)
    y, step = world.base + world.v_scale * float(world.samples(row, col)[south, east]), world.h_scale
    return camera({"eye": [x * step, y + 30 * step, z * step], "look-at": [(x + 400) * step, y, (z + 300) * step]})


def size(relievo: str, path: Path, options: list[str], work: Path) -> Report:
    folder, packed, unpacked = work / "folder", work / "packed.rlv", work / "unpacked"
    for source, target, more in [(path, folder, options), (path, packed, options), (packed, unpacked, [])]:
        run([relievo, "bake", str(source), "-o", str(target), "--force", *more], work)
    samples = np.prod(np.add(Map(folder).extent, 1))
    report: Report = {
        "folder-bytes-a-sample": round(sum(file.stat().st_size for file in folder.rglob("*.*")) / samples, 2),
        "packed-bytes-a-sample": round(packed.stat().st_size / samples, 2),
        "faults": check_map(str(unpacked))["faults"],
    }
    for view, pose in [("opening", []), ("near", low_pose(folder))]:
        for name in [folder, packed]:
            draw(relievo, ["render", str(name), "-o", f"{name}.png", "--depth", f"{name}.npy", *pose], work)
        pictures = [np.array(Image.open(f"{name}.png"), int) for name in [folder, packed]]
        report[view] = {
            "same-depth": filecmp.cmp(f"{folder}.npy", f"{packed}.npy", shallow=False),
            "same-colours": np.array_equal(pictures[0], pictures[1]),
        }
    return report


def bake(relievo: str, baseline: str, path: Path, options: list[str], rounds: int, work: Path) -> Report:
    def once(program: str, name: str) -> Report:
        cost = run([program, "bake", str(path), "-o", str(work / "baked" / name), *options], work)
        shutil.rmtree(work / "baked")
        return cost

    contenders = {"folder": lambda: once(baseline, "map"), "packed": lambda: once(relievo, "map.rlv")}
    return in_turns(contenders, ["seconds", "cpu-seconds", "peak-mib"], rounds)


def view(relievo: str, packed: Path, folder: Path, rounds: int, work: Path) -> Report:
    def settled(path: Path, pose: list[str]) -> Callable[[], Report]:
        return lambda: draw(relievo, ["render", str(path), "-o", str(work / "a.png"), *pose], work)

    def flight(path: Path) -> Callable[[], Report]:
        def measure() -> Report:
            cost = draw(relievo, ["bench", str(path), "--frames", "200", "--size", "640x360"], work)
            return cost | {"coarse-frames": json.loads((work / "stats.json").read_text())["coarse-frames"]}

        return measure

    # The first run compiles the shaders.
    settled(packed, [])()
    keys = ["seconds", "cpu-seconds", "peak-mib", "bytes-read"]
    report = {
        name: in_turns({"folder": settled(folder, pose), "packed": settled(packed, pose)}, keys, rounds)
        for name, pose in [("opening", []), ("near", low_pose(folder))]
    }
    flights = {"folder": flight(folder), "packed": flight(packed)}
    return report | {"flight": in_turns(flights, [*keys, "coarse-frames"], 1)}


def web(relievo: str, packed: Path, tiff: Path, work: Path) -> Report:
    served = work / "served"
    served.mkdir()
    (served / "map.rlv").symlink_to(packed.resolve())
    (served / "map.tif").symlink_to(tiff.resolve())
    report: Report = {}
    with slow_nginx(served, work) as address:
        for view, pose in [("opening", []), ("near", near_the_ground(tiff))]:
            draw(relievo, ["render", str(packed), "-o", str(work / "disk.png"), *pose], work)
            costs = {}
            for name, place in [("draft", [f"{address}/map.tif", "--draft"]), ("packed", [f"{address}/map.rlv"])]:
                cost = draw(relievo, ["render", *place, "-o", str(work / f"{name}.png"), *pose], work)
                costs[name] = {key: cost[key] for key in ["seconds", "requests", "bytes-read"]}
            report[view] = costs | {
                "bytes-over-draft": round(costs["packed"]["bytes-read"] / costs["draft"]["bytes-read"], 2),
                "same-as-from-disk": filecmp.cmp(work / "disk.png", work / "packed.png", shallow=False),
            }
    return report


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=["size", "bake", "view", "web"])
    parser.add_argument("paths", type=Path, nargs="+")
    parser.add_argument("--relievo", default=str(HERE.parent / "target/release/relievo"))
    parser.add_argument("--baseline", help="bake: the relievo to bake the folder with")
    parser.add_argument("--rounds", type=int, default=3)
    split = sys.argv.index("--") if "--" in sys.argv else len(sys.argv)
    given, options = parser.parse_args(sys.argv[1:split]), sys.argv[split + 1 :]
    relievo, paths = given.relievo, given.paths
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch)
        if given.what == "size":
            report = {path.name: size(relievo, path, options, work) for path in paths}
        elif given.what == "bake":
            baseline = given.baseline or relievo
            report = {path.name: bake(relievo, baseline, path, options, given.rounds, work) for path in paths}
        elif given.what == "view":
            report = view(relievo, paths[0], paths[1], given.rounds, work)
        else:
            report = web(relievo, paths[0], paths[1], work)
    text = json.dumps(report, indent=1)
    print(text)
    sys.exit(": false" in text or '"faults": [\n' in text)


if __name__ == "__main__":
    main()
