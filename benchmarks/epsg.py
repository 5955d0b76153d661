#!/usr/bin/env python3
"""Makes the table of EPSG codes from PROJ's database, and compares Relievo with PROJ over all of it.

  epsg.py table > src/geo/epsg.tsv
  epsg.py datums > src/geo/datums.tsv
  epsg.py compare RELIEVO

A datum's shift is fitted to what PROJ does without grid files, over each code's own area of use.
"""

import argparse
import json
import os
import re
import subprocess
import tempfile
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np
import pyproj
from pyproj import CRS, Geod, Transformer
from pyproj.database import get_codes, get_database_metadata
from pyproj.enums import PJType

TABLE = Path(__file__).parents[1] / "src/geo/epsg.tsv"
ALLOWED_METRES = 20
WGS84 = CRS(4326)
DIALECTS = ("WKT2_2019", "WKT1_GDAL", "WKT1_ESRI")
# NAD27 reaches from Alaska to Panama, but nearly all its data lies between Canada and Mexico.
PREFERRED_SHIFTS = {4267: " +towgs84=-8,160,176"}
DROPPED = ("+datum=", "+ellps=", "+a=", "+b=", "+R=", "+rf=", "+towgs84", "+units=", "+to_meter", "+no_defs", "+type=")


def probes(crs: CRS, count: int) -> np.ndarray:
    """Longitudes and latitudes spread over the area of use."""
    area = crs.area_of_use
    assert area is not None
    shares = (np.arange(count) + 0.5) / count
    east, north = np.meshgrid(shares * ((area.east - area.west) % 360 or 360), shares * (area.north - area.south))
    return np.array([(area.west + east.ravel() + 180) % 360 - 180, area.south + north.ravel()])


@cache
def to_datum(geodetic: str) -> Transformer | None:
    try:
        return Transformer.from_crs(WGS84, geodetic, always_xy=True, allow_ballpark=False)
    except pyproj.exceptions.ProjError:
        return None


def on_datum(crs: CRS, places: np.ndarray) -> np.ndarray | None:
    """In the geodetic system's own units, or None if no shift is known."""
    shift = to_datum(f"EPSG:{crs.geodetic_crs.to_json_dict()['id']['code']}") if crs.geodetic_crs else None
    return np.array(shift.transform(*places)) if shift else None


def geocentric(places: np.ndarray, major: float, minor: float) -> np.ndarray:
    (east, north), squash = np.radians(places), 1 - (minor / major) ** 2
    radius = major / np.sqrt(1 - squash * np.sin(north) ** 2)
    return (radius * [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), (1 - squash) * np.sin(north)]).T


def fitted_shift(crs: CRS) -> tuple[str, bool]:
    """The +towgs84 term, and whether it keeps within the allowance."""
    assert crs.geodetic_crs and crs.ellipsoid and crs.prime_meridian
    major, minor, places = crs.ellipsoid.semi_major_metre, crs.ellipsoid.semi_minor_metre, probes(crs, 5)
    own = on_datum(crs, places)
    if own is None or not (known := np.isfinite(own).all(axis=0)).any():
        return "", abs(major - 6378137) < 1
    own = np.degrees(own[:, known] * crs.geodetic_crs.axis_info[0].unit_conversion_factor)
    own[0] += np.degrees(float(crs.prime_meridian.longitude) * float(crs.prime_meridian.unit_conversion_factor))
    start, end = geocentric(own, major, minor), geocentric(places[:, known], 6378137, 6356752.314245)
    turns = [np.cross(axis, start) * np.radians(1 / 3600) for axis in np.eye(3)]
    terms = np.stack([*(np.broadcast_to(axis, start.shape) for axis in np.eye(3)), *turns, start * 1e-6], axis=2)
    for count in (3, 7):
        # A little damping keeps the rotations of a small area small.
        matrix = np.vstack([terms[..., :count].reshape(-1, count), np.diag([0, 0, 0, 0.1, 0.1, 0.1, 0.1][:count])])
        shift = np.linalg.lstsq(matrix, np.append((end - start).ravel(), [0] * count), rcond=None)[0]
        shift = np.append(shift[:3].round(1), shift[3:].round(3)) + 0.0
        miss = np.linalg.norm(np.cross(terms[..., :count] @ shift - (end - start), end / 6.37e6), axis=1).max()
        if miss < 2:
            break
    return " +towgs84=" + ",".join(f"{term:g}" for term in shift), bool(miss < ALLOWED_METRES * 0.75)


def row(code: int) -> str:
    crs = CRS(code)
    axis = crs.axis_info[0]
    if crs.is_vertical:
        return f"{code}\tvertical\t{axis.unit_conversion_factor * (-1 if axis.direction == 'down' else 1):.15g}"
    unit = np.degrees(axis.unit_conversion_factor) if crs.is_geographic else axis.unit_conversion_factor
    try:
        words = [word for word in crs.to_proj4().split() if not word.startswith((*DROPPED, "+nadgrids", "+wktext"))]
    except pyproj.exceptions.CRSError:
        words = ["+proj=unknown"]
    # proj4rs ignores the authalic sphere, and two withdrawn codes have a scale a million times too small.
    if "+R_A" in words or any(word.startswith("+k=") and float(word[3:]) < 1e-3 for word in words):
        words = ["+proj=unknown"]
    assert crs.ellipsoid
    major, inverse = crs.ellipsoid.semi_major_metre, crs.ellipsoid.inverse_flattening
    shift, is_close = fitted_shift(crs)
    shift = PREFERRED_SHIFTS.get(code, shift)
    if crs.coordinate_operation and "Pseudo Mercator" in crs.coordinate_operation.method_name:
        inverse, shift = 0, ""
    shape = f"+a={major:.12g} " + (f"+rf={inverse:.12g}" if inverse else f"+b={major:.12g}")
    text = " ".join(word for word in words if word not in ("+x_0=0", "+y_0=0")) + f" {shape}{shift}"
    text = text.replace("+a=6378137 +rf=298.257222101", "+ellps=GRS80")
    text = text.replace("+a=6378137 +rf=298.257223563", "+ellps=WGS84")
    dimensions = "\t3D" if len(crs.axis_info) == 3 else ""
    return f"{code}\t{'close' if is_close else 'rough'}\t{unit:.12g}\t{text}{dimensions}"


def table() -> None:
    print(f"# From the EPSG Dataset {get_database_metadata('EPSG.VERSION')}, owned by IOGP, by benchmarks/epsg.py.")
    print(
        "# The shifts are fitted, and are not the dataset's own. Code, fit, metres or degrees a unit, PROJ string, 3D."
    )
    kinds = (PJType.PROJECTED_CRS, PJType.GEOGRAPHIC_2D_CRS, PJType.GEOGRAPHIC_3D_CRS, PJType.VERTICAL_CRS)
    for code in sorted({int(code) for kind in kinds for code in get_codes("EPSG", kind, allow_deprecated=True)}):
        if code < 1 << 16:
            print(row(code))


def datums() -> None:
    print(
        "# From the EPSG Dataset and PROJ's aliases, by benchmarks/epsg.py. A geographic code, and its datum's names."
    )
    seen: set[str] = set()
    # The oldest code on a datum is the usual one, and those begin at 4000.
    for code in sorted(map(int, get_codes("EPSG", PJType.GEOGRAPHIC_2D_CRS)), key=lambda code: (code < 4000, code)):
        crs = CRS(code)
        found = re.findall(r'(?:DATUM|ENSEMBLE)\["(?:D_)?([^"]+)', "".join(map(crs.to_wkt, DIALECTS)))
        names = {re.sub("[^a-z0-9+]", "", name.lower()) for name in found} - seen
        seen |= names
        if names and code < 1 << 16:
            print(f"{code}\t{' '.join(sorted(names))}")


def expected(code: int) -> tuple[np.ndarray, np.ndarray, float]:
    """A place off the middle of the code's area, its coordinates by PROJ, and about a metre in their unit."""
    crs = CRS(code)
    place = probes(crs, 3)[:, 5:6]
    own = on_datum(crs, place)
    source = crs.geodetic_crs if own is not None else WGS84
    point = Transformer.from_crs(source, crs, always_xy=True).transform(*(place if own is None else own))
    return place[:, 0], np.array(point)[:, 0], 1e-5 if crs.is_geographic else 1


def miss(relievo: str, folder: Path, code: int, truth: tuple[np.ndarray, np.ndarray, float]) -> tuple[float, bool]:
    """Metres from PROJ's answer, and whether Relievo warned about the system."""
    (place, (x, y), step), grid = truth, folder / f"{code}.asc"
    grid.write_text(f"ncols 2 nrows 2 xllcenter {x:.9f} yllcenter {y:.9f} cellsize {step} 1 2 3 4")
    grid.with_suffix(".prj").write_text(f"EPSG:{code}")
    call = [relievo, "info", str(grid), "--json", "--cell-size", "16", "--threads", "1"]
    cache_folder = {"XDG_CACHE_HOME": str(folder / str(code))}
    done = subprocess.run(call, capture_output=True, text=True, env=os.environ | cache_folder, check=False)
    bounds = json.loads(done.stdout)["bounds"] if done.returncode == 0 else None
    metres = Geod(ellps="WGS84").inv(bounds["west"], bounds["south"], *place)[2] if bounds else np.inf
    return metres, done.returncode != 0 or "projection" in done.stderr or "datum" in done.stderr


def compare(relievo: str) -> None:
    rows = [line.split("\t") for line in TABLE.read_text().splitlines() if not line.startswith("#")]
    truths = {}
    for code in (int(fields[0]) for fields in rows if fields[1] != "vertical"):
        try:
            truths[code] = expected(code)
        except pyproj.exceptions.ProjError:
            continue
    truths = {code: truth for code, truth in truths.items() if np.isfinite(truth[1]).all()}
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(os.cpu_count()) as pool:
        results = dict(zip(truths, pool.map(lambda code: miss(relievo, Path(folder), code, truths[code]), truths)))
    far = {code: result for code, result in results.items() if result[0] > ALLOWED_METRES}
    silent = {code: round(metres) if metres < np.inf else None for code, (metres, warned) in far.items() if not warned}
    print(
        f"{len(results)} codes; {len(results) - len(far)} within {ALLOWED_METRES} m of PROJ {pyproj.proj_version_str}"
    )
    print(f"{len(far) - len(silent)} farther or unknown, with a warning; {len(silent)} with none: {silent}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("job", choices=("table", "datums", "compare"))
    parser.add_argument("relievo", nargs="?", default="target/release/relievo")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    if args.job == "table":
        table()
    elif args.job == "datums":
        datums()
    else:
        compare(args.relievo)


if __name__ == "__main__":
    main()
