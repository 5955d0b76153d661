#!/usr/bin/env python3
"""Measures `relievo export`. Prints JSON, and fails if a check does.

  export.py peer HEIGHTS.png [--errors 1 5 25]   triangles and time against pydelatin, at the same true error
  export.py solids FILE... [--options "..."]     trimesh must find each file's STL a closed volume
  export.py gltf FILE... --validator FOLDER      Khronos's validator must pass each file's glTF

HEIGHTS.png is 16-bit grey. FOLDER is where `npm install gltf-validator` was run. Needs a Unix system
and numpy, numba, pillow, pydelatin, scipy and trimesh.
"""

import argparse
import json
import os
import re
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numba
import numpy as np
import trimesh
from numpy.typing import NDArray
from PIL import Image
from pydelatin import Delatin

Report = dict[str, Any]
# The metres by which rounding a mesh to 32-bit floats may move it.
ROUNDING = 0.002
VALIDATE = """
require("gltf-validator").validateBytes(new Uint8Array(require("fs").readFileSync(process.argv[1])))
  .then(report => console.log(JSON.stringify(report.issues)))
"""


@dataclass
class Export:
    seconds: float
    cpu_seconds: float
    triangles: int
    error: float


def export(relievo: str, arguments: list[str], output: Path) -> Export:
    """Runs one whole process with an empty cache, and reads its report."""
    with tempfile.TemporaryDirectory() as cache:
        command = [relievo, "export", *arguments, "-o", str(output)]
        environment = {**os.environ, "XDG_CACHE_HOME": cache}
        before, start = os.times(), time.perf_counter()
        text = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, env=environment).stdout
        seconds, after = time.perf_counter() - start, os.times()
    cpu_seconds = after.children_user + after.children_system - before.children_user - before.children_system
    ((triangles, error),) = re.findall(r"(\d+) triangles, true error (\S+) m", text)
    return Export(seconds, cpu_seconds, int(triangles), float(error))


@numba.njit
def residuals(corners: NDArray[np.float64], heights: NDArray[np.float64]) -> NDArray[np.float64]:
    """Each sample's distance from triangles of (column, row, elevation), or infinity where none covers it."""
    found = np.full(heights.shape, np.inf)
    for triangle in corners:
        a, b, c = triangle[0], triangle[1], triangle[2]
        area = (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
        for row in range(int(min(a[1], b[1], c[1])), int(max(a[1], b[1], c[1])) + 1):
            for column in range(int(min(a[0], b[0], c[0])), int(max(a[0], b[0], c[0])) + 1):
                u = ((b[0] - column) * (c[1] - row) - (b[1] - row) * (c[0] - column)) / area
                v = ((c[0] - column) * (a[1] - row) - (c[1] - row) * (a[0] - column)) / area
                if min(u, v, 1 - u - v) >= -1e-9:
                    found[row, column] = abs(u * a[2] + v * b[2] + (1 - u - v) * c[2] - heights[row, column])
    return found


def true_error(glb: Path, heights: NDArray[np.float64], spacing: float) -> float:
    corners = np.array(trimesh.load(glb, force="mesh", process=False).triangles)[:, :, [0, 2, 1]]
    corners[:, :, :2] = np.round(corners[:, :, :2] / spacing)
    return float(residuals(corners, heights).max())


def peer(options: argparse.Namespace, folder: Path) -> Report:
    """Our times run from the PNG to an STL, or to a glTF with a texture; pydelatin's is one mesh in memory."""
    (path,) = options.files
    heights = np.array(Image.open(path)) * float(options.height_scale)
    peer_heights = heights.astype(np.float32)
    scales = ["--spacing", str(options.spacing), "--height-scale", str(options.height_scale)]
    rows = []
    for error in options.errors:
        arguments = [str(path), *scales, "--error", str(error), *shlex.split(options.options)]
        ours, solids, theirs, their_cpu, their_triangles, measured = [], [], [], [], 0, 0.0
        for repeat in range(options.repeats):
            solids.append(export(options.relievo, arguments, folder / "a.stl"))
            ours.append(export(options.relievo, arguments, folder / "a.glb"))
            if repeat == 0:
                measured = true_error(folder / "a.glb", heights, options.spacing)
            start, cpu_start = time.perf_counter(), time.process_time()
            mesh = Delatin(peer_heights, max_error=measured)
            theirs.append(time.perf_counter() - start)
            their_cpu.append(time.process_time() - cpu_start)
            their_triangles = len(mesh.triangles)
        runs, their_seconds = {"stl": solids, "glb": ours}, statistics.median(theirs)
        seconds = {name: statistics.median(run.seconds for run in runs[name]) for name in runs}
        cpu_seconds = {name: statistics.median(run.cpu_seconds for run in runs[name]) for name in runs}
        # A map has 32,768 heights, so a file with more is rounded when it is opened.
        steps = np.ptp(heights) / options.height_scale
        slack = ROUNDING + (np.ptp(heights) / 32767 / 2 if steps > 32767 else 0)
        row = {
            "error": {"asked": error, "reported": ours[0].error, "measured": measured},
            "triangles": {"relievo": ours[0].triangles, "pydelatin": their_triangles},
            "seconds": {**seconds, "pydelatin": their_seconds},
            "triangle-ratio": ours[0].triangles / their_triangles,
            "time-ratio": {name: seconds[name] / their_seconds for name in runs},
            "cpu-time-ratio": {name: cpu_seconds[name] / statistics.median(their_cpu) for name in runs},
            "passed": bool(ours[0].error <= error and abs(measured - ours[0].error) <= slack),
        }
        rows.append(row)
    return {"errors": rows, "passed": all(row["passed"] for row in rows)}


def solid(options: argparse.Namespace, path: Path, folder: Path) -> Report:
    made = export(options.relievo, [str(path), *shlex.split(options.options)], folder / "a.stl")
    mesh = trimesh.load(folder / "a.stl", force="mesh")
    is_whole = len(mesh.faces) == made.triangles and mesh.nondegenerate_faces().all()
    return {"triangles": made.triangles, "error": made.error, "passed": bool(mesh.is_volume and is_whole)}


def gltf(options: argparse.Namespace, path: Path, folder: Path) -> Report:
    export(options.relievo, [str(path), *shlex.split(options.options)], folder / "a.glb")
    command = ["node", "-e", VALIDATE, str(folder / "a.glb")]
    issues = json.loads(subprocess.run(command, check=True, cwd=options.validator, stdout=subprocess.PIPE).stdout)
    codes = sorted({message["code"] for message in issues["messages"]})
    return {"remarks": codes, "passed": issues["numErrors"] + issues["numWarnings"] == 0}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=["peer", "solids", "gltf"])
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--relievo", default=str(Path(__file__).parents[1] / "target/release/relievo"))
    parser.add_argument("--options", default="", help="more options for each export, as --options='...'")
    parser.add_argument("--spacing", type=float, default=10.0, help="peer: metres between samples")
    parser.add_argument("--height-scale", type=float, default=0.1, help="peer: metres in a unit of the PNG")
    parser.add_argument("--errors", type=float, nargs="+", default=[1.0, 5.0, 25.0], help="peer: metres")
    parser.add_argument("--repeats", type=int, default=3, help="peer: runs of each")
    parser.add_argument("--validator", type=Path, default=Path(), help="gltf: the folder that has node_modules")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if options.what == "peer":
            report = peer(options, Path(scratch))
        else:
            check = solid if options.what == "solids" else gltf
            files = {path.name: check(options, path, Path(scratch)) for path in options.files}
            report = {"files": files, "passed": all(result["passed"] for result in files.values())}
    print(json.dumps(report, indent=1))
    sys.exit(not report["passed"])


if __name__ == "__main__":
    main()
