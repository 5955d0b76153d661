#!/usr/bin/env python3
"""Compares frame times within one run. Prints a Markdown table.

  frames.py effects RELIEVO MAP   each effect, fog and validation against the plain frame
  frames.py default RELIEVO MAP   the default frame, with imagery and without, at rest and in a cold flight
  frames.py styles RELIEVO MAP    the settled frame of each style, against the natural one
  frames.py methods RELIEVO MAP   the three methods: time at rest and in flight, triangles and error

The poses are race.py's, and so is the plain frame: `--effects none --no-fog`. The contenders take
turns, and each figure is the median of its rounds, so a machine whose speed drifts favours none of them.
"""

import argparse
import json
import statistics
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from mapio import Map
from race import PLAIN, make_poses, quality

EFFECTS = [PLAIN, f"{PLAIN} --validate"]
EFFECTS += [f"--effects {name} --no-fog" for name in ("sky", "water", "shadows", "detail", "objects")]
EFFECTS += [f"{PLAIN} --materials", "--effects none", "--effects all"]
FLIGHT_FRAMES = 120
STYLES = ["natural", "relief", "slope"]
MODES = ["chunked", "tessellated", "bintree"]


@dataclass
class Course:
    relievo: str
    world: Map
    poses: list[dict]
    folder: Path
    rounds: int
    shared_options: str

    def run(self, command: str, options: str, *outputs: str) -> dict:
        stats, path = self.folder / "stats.json", self.folder / "path.json"
        path.write_text(json.dumps(self.poses))
        scene = [str(self.world.folder), "--path", str(path), "--stats", str(stats), *self.shared_options.split()]
        call = [self.relievo, command, *scene, *options.split(), *outputs]
        subprocess.run(call, check=True, stdout=subprocess.DEVNULL)
        return json.loads(stats.read_text())

    def bench(self, contenders: list[str]) -> list[list[dict]]:
        """For each contender, the statistics of its rounds."""
        rounds = [[self.run("bench", options) for options in contenders] for _ in range(self.rounds)]
        return [list(runs) for runs in zip(*rounds)]


def median_ms(runs: list[dict], series: str = "frame-ms") -> float:
    return statistics.median(run[series]["mean"] for run in runs)


def effects(course: Course) -> None:
    results = course.bench([f"--still {options}" for options in EFFECTS])
    print("| options | frame, ms | times the plain frame |\n| --- | --- | --- |")
    for options, runs in zip(EFFECTS, results):
        print(f"| `{options}` | {median_ms(runs):.0f} | {median_ms(runs) / median_ms(results[0]):.2f} |")


def default(course: Course) -> None:
    contenders = {"plain": PLAIN, "default, with imagery": "", "default, with materials": "--materials"}
    resting = course.bench([f"--still {options}" for options in contenders.values()])
    flying = course.bench([f"--frames {FLIGHT_FRAMES} {options}" for options in contenders.values()])
    print("| frame | at rest, ms | times plain | cold flight, ms | times plain |\n| --- | --- | --- | --- | --- |")
    for name, rest, flight in zip(contenders, resting, flying):
        pairs = [(median_ms(rest), median_ms(resting[0])), (median_ms(flight), median_ms(flying[0]))]
        print(f"| {name} | " + " | ".join(f"{own:.1f} | {own / plain:.2f}" for own, plain in pairs) + " |")


def styles(course: Course) -> None:
    results = course.bench([f"--still --style {style}" for style in STYLES])
    print("| style | frame, ms | times natural |\n| --- | --- | --- |")
    for style, runs in zip(STYLES, results):
        print(f"| {style} | {median_ms(runs):.0f} | {median_ms(runs) / median_ms(results[0]):.2f} |")


def methods(course: Course) -> None:
    print("| method | at rest, ms | in flight, ms | CPU in flight, ms | triangles | error p99, px |")
    print("| --- | --- | --- | --- | --- | --- |")
    contenders = [f"{PLAIN} --mode {mode}" for mode in MODES]
    resting = course.bench([f"--still {options}" for options in contenders])
    flying = course.bench([f"--frames 40 {options}" for options in contenders])
    pictures = ["-o", str(course.folder / "color-{}.png"), "--depth", str(course.folder / "depth-{}.npy")]
    for mode, options, rest, flight in zip(MODES, contenders, resting, flying):
        course.run("render", options, *pictures)
        error = quality(course.world, course.poses, course.folder)["error-px"]
        times = f"{median_ms(rest):.0f} | {median_ms(flight):.0f} | {median_ms(flight, 'cpu-ms'):.1f}"
        print(f"| {mode} | {times} | {rest[0]['triangles']:,} | {error:.2f} |")


SUBJECTS = {"default": default, "effects": effects, "styles": styles, "methods": methods}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("subject", choices=SUBJECTS)
    parser.add_argument("relievo")
    parser.add_argument("map")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--options", default="", help="given to every run, such as --options='--water-level 900'")
    args = parser.parse_args()
    world = Map(args.map)
    with tempfile.TemporaryDirectory() as folder:
        course = Course(args.relievo, world, make_poses(world, args.seed, 4), Path(folder), args.rounds, args.options)
        SUBJECTS[args.subject](course)


if __name__ == "__main__":
    main()
