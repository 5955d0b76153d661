#!/usr/bin/env python3
"""Measures picture files. Prints JSON, and fails if a check does.

  pictures.py place       where GDAL finds the hills of top-down GeoTIFFs, in several coordinate systems
  pictures.py poster MAP  the peak memory of a picture of 20000 by 10000
  pictures.py tiles MAP   a picture that is drawn in tiles, against the same one drawn whole

Needs Linux, numpy, pillow and rasterio.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import rasterio
from large import HERE, Report, run
from PIL import Image
from rasterio import Affine

# The grids are in degrees, across 180 degrees, on another datum, in metres, in feet, and of oblong samples.
GRIDS = [
    ("EPSG:4326", Affine(1 / 1200, 0, 7, 0, -1 / 1200, 46)),
    ("EPSG:4326", Affine(1 / 600, 0, 179.9, 0, -1 / 1200, -70)),
    ("EPSG:4269", Affine(1 / 1200, 0, -113.2, 0, -1 / 1200, 37.5)),
    ("EPSG:32612", Affine(30, 0, 3e5, 0, -30, 4e6)),
    ("EPSG:2965", Affine(90, 0, 4e5, 0, -90, 1.8e6)),
    ("EPSG:32612", Affine(30, 0, 3e5, 0, -47, 4e6)),
]
COLUMNS, ROWS = 301, 211
# Each hill's column and row. They are far enough apart that none reaches within HILL_REACH samples of another.
HILLS = [(40, 35), (261, 38), (150, 105), (256, 171)]
HILL_REACH = 30
# Under this palette, with no light, a pixel's level is its height.
PALETTE = "0 0 0 0\n1000 255 255 255\n"
MOST_PIXELS_OFF = 0.5
MOST_POSTER_MIB = 1500
# A seam along one side of one tile of 200 pixels would put this many out.
MOST_DIFFERING_PIXELS = 200


def pixels_out_of_place(relievo: str, crs: str, transform: Affine, work: Path) -> float:
    """The most that the centre of a hill's brightness is from where the heights have that hill."""
    rows, columns = np.mgrid[:ROWS, :COLUMNS]
    heights = np.sum([900 * np.exp(-((columns - x) ** 2 + (rows - y) ** 2) / 128) for x, y in HILLS], axis=0)
    shape = {"width": COLUMNS, "height": ROWS, "count": 1, "dtype": "float32"}
    with rasterio.open(work / "hills.tif", "w", driver="GTiff", crs=crs, transform=transform, **shape) as file:
        file.write(heights.astype(np.float32), 1)
    (work / "grey.txt").write_text(PALETTE)
    look = ["--palette", str(work / "grey.txt"), "--no-lighting", "--no-fog", "--sea", "none", "--height-scale", "1"]
    run([relievo, "render", str(work / "hills.tif"), "--top-down", *look, "-o", str(work / "plan.tif")], work)

    with rasterio.open(work / "plan.tif") as plan:
        if plan.crs != rasterio.CRS.from_string(crs):
            sys.exit(f"a picture of {crs} is in {plan.crs}")
        levels = plan.read(1).astype(float)
        to_picture = ~plan.transform * transform
    down, across = np.mgrid[: levels.shape[0], : levels.shape[1]] + 0.5
    column_of_pixel, row_of_pixel = ~to_picture * (across, down)
    distances = []
    for column, row in np.add(HILLS, 0.5):
        weights = levels * (np.hypot(column_of_pixel - column, row_of_pixel - row) < HILL_REACH)
        found = [np.average(across, weights=weights), np.average(down, weights=weights)]
        distances.append(np.linalg.norm(np.subtract(found, to_picture * (column, row))))
    return round(float(np.max(distances)), 3)


def place(relievo: str, work: Path) -> Report:
    offsets = [pixels_out_of_place(relievo, crs, transform, work) for crs, transform in GRIDS]
    return {"pixels-off": offsets, "passed": all(offset < MOST_PIXELS_OFF for offset in offsets)}


def poster(relievo: str, baked: str, work: Path) -> Report:
    cost = run([relievo, "render", baked, "--size", "20000x10000", "-o", str(work / "poster.png")], work)
    return {"seconds": cost["seconds"], "peak-mib": cost["peak-mib"], "passed": cost["peak-mib"] < MOST_POSTER_MIB}


def tiles(relievo: str, baked: str, work: Path) -> Report:
    def draw(*options: str) -> Image.Image:
        run([relievo, "render", baked, *options, "-o", str(work / "a.png")], work)
        return Image.open(work / "a.png").convert("RGB")

    levels_apart = np.abs(np.array(draw(), int) - np.array(draw("--tile-size", "200"), int)).max(axis=2)
    differing = int((levels_apart > 2).sum())
    return {
        "pixels": levels_apart.size,
        "over-two-levels-apart": differing,
        "passed": differing < MOST_DIFFERING_PIXELS,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=["place", "poster", "tiles"])
    parser.add_argument("map", nargs="?", default=str(HERE.parent / "maps/island"))
    parser.add_argument("--relievo", default=str(HERE.parent / "target/release/relievo"))
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if options.what == "place":
            report = place(options.relievo, Path(scratch))
        else:
            report = (poster if options.what == "poster" else tiles)(options.relievo, options.map, Path(scratch))
    print(json.dumps(report, indent=1))
    sys.exit(not report["passed"])


if __name__ == "__main__":
    main()
