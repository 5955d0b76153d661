#!/usr/bin/env python3
"""Measures what a long track and many names cost. Prints Markdown tables.

  overlays.py RELIEVO MAP

MAP is a baked map in longitude and latitude, such as that of an .hgt file. The track is a walk of 100,000 points that
wanders over the whole map, with a receiver's jitter, and the 10,000 names are scattered over it. The poses are race.py's
and one from above. The contenders take turns, and each figure is the median of its rounds.
"""

import argparse
import json
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from frames import Course, median_ms
from mapio import Map
from race import make_poses

TRACK_POINTS = 100_000
NAMES = 10_000
# The walk is this many times as long as the map is wide, and a receiver's fixes are this many metres off.
WALK_IN_WIDTHS = 6
JITTER_METRES = 2.0
FLIGHT_FRAMES = 60


def lon_lat(world: Map, shares: np.ndarray) -> list[list[float]]:
    """The coordinates of places that are given as shares of the way east and south."""
    place = json.loads((world.folder / "map.json").read_text())["place"]
    if "longlat" not in place["proj"]:
        raise SystemExit(f"{world.folder} is not in longitude and latitude")
    return (place["origin"] + shares * world.extent * place["step"]).round(7).tolist()


def write_overlay(path: Path, world: Map, times: int, seed: int) -> None:
    random = np.random.default_rng(seed)
    count = times * TRACK_POINTS
    headings = np.cumsum(random.normal(0, 20 / np.sqrt(count), count))
    walk = 0.5 + np.cumsum(np.stack([np.cos(headings), np.sin(headings)], axis=1), axis=0) * WALK_IN_WIDTHS / count
    # The walk turns back at the map's edges.
    walk = 0.02 + 0.96 * np.abs((walk + 1) % 2 - 1)
    walk += random.normal(0, JITTER_METRES, walk.shape) / world.extent / world.h_scale

    features: list[dict] = [{"properties": {}, "geometry": {"type": "LineString", "coordinates": lon_lat(world, walk)}}]
    for number, place in enumerate(lon_lat(world, random.uniform(0.01, 0.99, (times * NAMES, 2)))):
        features.append({"properties": {"name": f"Peak {number}"}, "geometry": {"type": "Point", "coordinates": place}})
    typed = [{"type": "Feature", **feature} for feature in features]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": typed}))


def frames(course: Course, overlay: Path) -> None:
    print("| frame | bare, ms | with the overlay, ms | times |\n| --- | --- | --- | --- |")
    for name, options in {"settled": "--still", "in flight": f"--frames {FLIGHT_FRAMES}"}.items():
        bare, laid = (median_ms(runs) for runs in course.bench([options, f"{options} --overlay {overlay}"]))
        print(f"| {name} | {bare:.1f} | {laid:.1f} | {laid / bare:.2f} |")


def loading(course: Course, overlays: list[Path]) -> None:
    def seconds(*options: str) -> float:
        picture = ["--size", "320x180", "--effects", "none", "-o", str(course.folder / "small.png")]
        start = time.perf_counter()
        subprocess.run([course.relievo, "render", str(course.world.folder), *picture, *options], check=True)
        return time.perf_counter() - start

    contenders = [[], *(["--overlay", str(overlay)] for overlay in overlays)]
    rounds = [[seconds(*options) for options in contenders] for _ in range(course.rounds)]
    bare, once, tenfold = (statistics.median(runs) for runs in zip(*rounds))
    print("\n| overlay | added to a small picture, s | times |\n| --- | --- | --- |")
    print(f"| as above | {once - bare:.2f} | 1 |")
    print(f"| ten times as much | {tenfold - bare:.2f} | {(tenfold - bare) / (once - bare):.1f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("relievo")
    parser.add_argument("map")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    world = Map(args.map)
    east, south = (squares * world.h_scale for squares in world.extent)
    from_above = {"eye": [east / 2, east, south * 0.6], "look-at": [east / 2, 0, south / 2]}
    with tempfile.TemporaryDirectory() as folder:
        poses = [*make_poses(world, args.seed, 4), from_above]
        course = Course(args.relievo, world, poses, Path(folder), args.rounds, "")
        overlays = [course.folder / f"overlay-{times}.geojson" for times in (1, 10)]
        for overlay, times in zip(overlays, (1, 10)):
            write_overlay(overlay, world, times, args.seed)
        frames(course, overlays[0])
        loading(course, overlays)


if __name__ == "__main__":
    main()
