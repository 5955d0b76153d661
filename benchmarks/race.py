#!/usr/bin/env python3
"""Times relievo beside Panda3D's terrain renderers at equal measured error, in one run.

race.py RELIEVO MAP [--seed N] [--poses N] [--tolerance PX] [--rounds N]

The peers need a display; without one, run it under `xvfb-run -a`. MAP is square, a power of two
a side, and has a colour map.

Every contender draws the same poses with the same shading. Its error is the 99th percentile of
check_view.py's height error, in pixels, averaged over the poses. Each peer is refined until it is
as accurate as relievo, and its time is interpolated to relievo's error.

That search takes minutes, in which a machine's speed drifts. So it only chooses the faster peer and
its settings. The contenders are then timed in turns, each ratio is taken within a round, and the
median of the rounds is reported. Prints JSON:

  speed-up     the faster peer's frame time over relievo's
  speed-up-without-quirks  the same with RELIEVO_QUIRKS=off, since the peers get no such workarounds
  over-floor   relievo's frame time over that of shading as many pixels of a flat plane
  rounds       the times and the ratios of each round
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from check_view import check_view
from mapio import Map

# Per engine: its fastest patch size of those tried on llvmpipe, and details from coarse to fine.
PEERS = {"shader": (32, (160, 80, 40, 20, 10)), "geomip": (128, (128, 192, 256, 384, 512, 1024))}
PLAIN = "--effects none --no-fog"
RATIOS = ["speed-up", "speed-up-without-quirks", "over-floor"]


def make_poses(world: Map, seed: int, count: int) -> list[dict]:
    """Views across the map's middle, from 1.5% to 8% of its width above the ground."""
    random, heights = np.random.default_rng(seed), world.elevations()
    size = np.array(world.extent, float)

    def above(place: np.ndarray, lift: float) -> list[float]:
        x, z = (place * size).astype(int)
        return [x * world.h_scale, float(heights[z, x] + lift), z * world.h_scale]

    poses = []
    for number, lift in enumerate(np.geomspace(0.015, 0.08, count)):
        angle = 2 * np.pi * (number + random.random()) / count
        out = np.array([np.cos(angle), np.sin(angle)])
        eye = above(0.5 + 0.42 * out, lift * size[0] * world.h_scale)
        poses.append({"eye": eye, "look-at": above(0.5 + random.uniform(0, 0.15) * out, 0)})
    return poses


def quality(world: Map, poses: list[dict], folder: Path) -> dict:
    reports = [
        check_view(
            world,
            np.load(folder / f"depth-{n}.npy"),
            pose["eye"],
            pose["look-at"],
            tolerance=8,
            stride=5,
            color=str(folder / f"color-{n}.png"),
        )
        for n, pose in enumerate(poses)
    ]
    return {
        "error-px": round(float(np.mean([r["error-px"]["p99"] for r in reports])), 3),
        "color-error": round(float(np.mean([r["color-error"]["p90"] for r in reports])), 2),
        "coverage": round(float(np.mean([r["coverage"] for r in reports])), 3),
        "see-through": sum(r["see-through"] for r in reports),
    }


@dataclass
class Track:
    """What all the contenders draw, and the folder in which they leave their pictures."""

    relievo: str
    world: Map
    poses: list[dict]
    folder: Path
    tolerance: float

    @property
    def path(self) -> Path:
        return self.folder / "path.json"

    def run_relievo(self, command: str, options: list[str], with_quirks: bool) -> None:
        environment = {key: value for key, value in os.environ.items() if key != "RELIEVO_QUIRKS"}
        if not with_quirks:
            environment["RELIEVO_QUIRKS"] = "off"
        call = [self.relievo, command, str(self.world.folder), "--path", str(self.path), *PLAIN.split()]
        call += ["--tolerance", str(self.tolerance), "--msaa", "1", "--anisotropy", "1", *options]
        subprocess.run(call, check=True, stdout=subprocess.DEVNULL, env=environment)

    def relievo_quality(self, with_quirks: bool) -> dict:
        pictures = ["-o", str(self.folder / "color-{}.png"), "--depth", str(self.folder / "depth-{}.npy")]
        self.run_relievo("render", pictures, with_quirks)
        return quality(self.world, self.poses, self.folder)

    def relievo_ms(self, with_quirks: bool) -> float:
        stats = self.folder / "stats.json"
        self.run_relievo("bench", ["--still", "--stats", str(stats)], with_quirks)
        return float(json.loads(stats.read_text())["frame-ms"]["mean"])

    def peer_ms(self, engine: str, detail: float, saves_pictures: bool = False) -> float:
        block = PEERS[engine][0] if engine in PEERS else 1
        call = [sys.executable, str(Path(__file__).with_name("peer_panda3d.py")), str(self.world.folder)]
        call += [str(self.path), "--engine", engine, "--block", str(block), "--detail", str(detail)]
        if saves_pictures:
            call += ["--save", str(self.folder)]
        return float(json.loads(subprocess.check_output(call).splitlines()[-1])["frame-ms"]["mean"])

    def try_peer(self, engine: str, detail: float) -> dict:
        frame_ms = self.peer_ms(engine, detail, saves_pictures=True)
        return {"detail": detail, "frame-ms": frame_ms, **quality(self.world, self.poses, self.folder)}


def sweep(track: Track, engine: str, error: float) -> list[dict]:
    """A peer's runs from coarse to fine, as far as the first that is within the error."""
    runs = []
    for detail in PEERS[engine][1]:
        runs.append(track.try_peer(engine, detail))
        if runs[-1]["error-px"] <= error:
            break
    return runs


def time_at(error: float, runs: list[dict]) -> float:
    """A peer that never gets as accurate is credited with its finest setting's time."""
    errors, times = np.log([(max(r["error-px"], 1e-3), r["frame-ms"]) for r in reversed(runs)]).T
    return float(np.exp(np.interp(np.log(max(error, 1e-3)), errors, times)))


def runs_around(errors: list[float], runs: list[dict]) -> list[dict]:
    """Those runs of a sweep that `time_at` needs for these errors: from the last that is too coarse for both."""
    first_within = next((n for n, run in enumerate(runs) if run["error-px"] <= max(errors)), len(runs))
    return runs[max(first_within - 1, 0) :]


def race(track: Track, round_count: int) -> dict:
    ours = track.relievo_quality(with_quirks=True)
    without_quirks = track.relievo_quality(with_quirks=False)
    errors = [ours["error-px"], without_quirks["error-px"]]
    sweeps = {engine: sweep(track, engine, min(errors)) for engine in PEERS}
    rival = min(sweeps, key=lambda engine: time_at(ours["error-px"], sweeps[engine]))
    rival_runs = runs_around(errors, sweeps[rival])
    share_of_plane = ours["coverage"] / track.try_peer("flat", 1)["coverage"]

    def one_round() -> dict:
        # Each time is taken next to those that it is divided by.
        floor_ms = track.peer_ms("flat", 1) * share_of_plane
        our_ms = track.relievo_ms(with_quirks=True)
        retimed = [run | {"frame-ms": track.peer_ms(rival, run["detail"])} for run in rival_runs]
        without_quirks_ms = track.relievo_ms(with_quirks=False)
        rival_ms = time_at(ours["error-px"], retimed)
        figures = {
            "relievo-ms": our_ms,
            "without-quirks-ms": without_quirks_ms,
            "peer-ms": rival_ms,
            "floor-ms": floor_ms,
            "speed-up": rival_ms / our_ms,
            "speed-up-without-quirks": time_at(without_quirks["error-px"], retimed) / without_quirks_ms,
            "over-floor": our_ms / floor_ms,
        }
        return {key: round(value, 2) for key, value in figures.items()}

    rounds = [one_round() for _ in range(round_count)]
    medians = {key: round(statistics.median(figures[key] for figures in rounds), 2) for key in rounds[0]}
    report = {"relievo": {"frame-ms": medians["relievo-ms"], **ours}, **sweeps, "faster-peer": rival, "rounds": rounds}
    return report | {key: medians[key] for key in RATIOS}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("relievo")
    parser.add_argument("map")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--poses", type=int, default=4)
    parser.add_argument("--tolerance", type=float, default=2)
    parser.add_argument("--rounds", type=int, default=5)
    args = parser.parse_args()
    if args.rounds < 1:
        parser.error("--rounds must be at least 1")
    world = Map(args.map)
    with tempfile.TemporaryDirectory() as folder:
        track = Track(args.relievo, world, make_poses(world, args.seed, args.poses), Path(folder), args.tolerance)
        track.path.write_text(json.dumps(track.poses))
        print(json.dumps(race(track, args.rounds), indent=1))


if __name__ == "__main__":
    main()
