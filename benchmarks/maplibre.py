#!/usr/bin/env python3
"""Times relievo beside MapLibre GL JS, on the same tiles and views, and both on Chromium's SwiftShader.

maplibre.py RELIEVO TILES MAPLIBRE --at LAT,LON [--encoding mapbox|terrarium] [--views N] [--seed N] [--keep FOLDER]

TILES is a folder of z/x/y.png, which is served on loopback. MAPLIBRE is the package from npm:
`npm install maplibre-gl`, and then `node_modules/maplibre-gl`. It needs Debian's `chromium`.

Each contender shades the ground by its slope and by nothing else, with one sample a pixel, and starts with no cache.
Its error is the 99th percentile of how far a drawn point is above or below the finest tiles, in pixels. Relievo takes
the loosest tolerance at which its error is no more than MapLibre's. Prints JSON, with each view and the means:

  settled-ms   until the view is whole. MapLibre's starts with the browser running and the library loaded, and
               relievo's is the whole process, with the writing of its picture
  requests     for tiles, with those that are missing; and their bytes
  frame-ms     a settled frame, to its end on the rasteriser
  ratios       MapLibre's figures over relievo's
"""

import argparse
import json
import os
import shutil
import signal
import subprocess
import tempfile
import threading
import time
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

import numpy as np
from check_view import pixel_rays
from PIL import Image
from pyproj import Transformer

WIDTH, HEIGHT, FOV = 1280, 720, 60.0
EQUATOR = 2 * np.pi * 6378137
TOLERANCES = (8, 6, 4, 3, 2, 1.5, 1, 0.7, 0.5)
FIGURES = ("settled-ms", "requests", "bytes", "frame-ms", "error-px")
SWIFTSHADER = "/usr/lib/chromium/vk_swiftshader_icd.json"
# The last flag keeps the browser from looking up any name, so that it reaches nothing but the page.
CHROMIUM_FLAGS = [
    "--headless",
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
    "--no-first-run",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND , EXCLUDE 127.0.0.1",
]
CONTENT_TYPES = {".html": "text/html", ".mjs": "text/javascript", ".json": "application/json", ".png": "image/png"}


def mercator(latitude: np.ndarray, longitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return longitude / 360 + 0.5, 0.5 - np.arcsinh(np.tan(np.radians(latitude))) / (2 * np.pi)


class Truth:
    """The finest zoom of the tiles, as one array."""

    def __init__(self, folder: Path, encoding: str) -> None:
        self.zoom = max(int(path.name) for path in folder.iterdir() if path.name.isdigit())
        paths = {(int(path.parent.name), int(path.stem)): path for path in folder.glob(f"{self.zoom}/*/*.png")}
        self.side = Image.open(next(iter(paths.values()))).width
        self.first = np.min(list(paths), axis=0)
        columns, rows = np.max(list(paths), axis=0) - self.first + 1
        self.heights = np.full((rows * self.side, columns * self.side), np.nan)
        for place, path in paths.items():
            number = np.asarray(Image.open(path).convert("RGB"), float) @ [65536, 256, 1]
            x, y = (place - self.first) * self.side
            metres = number / 10 - 10000 if encoding == "mapbox" else number / 256 - 32768
            self.heights[y : y + self.side, x : x + self.side] = metres

    def at(self, east: np.ndarray, south: np.ndarray) -> np.ndarray:
        """Bilinear heights at Mercator positions, with NaN off the tiles."""
        x = (east * 2**self.zoom - self.first[0]) * self.side - 0.5
        y = (south * 2**self.zoom - self.first[1]) * self.side - 0.5
        inside = (x >= 0) & (y >= 0) & (x < self.heights.shape[1] - 1) & (y < self.heights.shape[0] - 1)
        x, y = np.where(inside, x, 0), np.where(inside, y, 0)
        column, row = x.astype(int), y.astype(int)
        north, south = (
            self.heights[r, column] * (1 - x % 1) + self.heights[r, column + 1] * (x % 1) for r in (row, row + 1)
        )
        return np.where(inside, north * (1 - y % 1) + south * (y % 1), np.nan)

    def error_px(self, east: np.ndarray, south: np.ndarray, heights: np.ndarray, ranges: np.ndarray) -> float:
        focal_length = WIDTH / 2 / np.tan(np.radians(FOV / 2))
        return round(float(np.nanpercentile(np.abs(heights - self.at(east, south)) * focal_length / ranges, 99)), 2)


@dataclass
class Site:
    """What the server serves, and what it has seen."""

    folders: dict[str, Path]
    documents: dict[str, bytes] = field(default_factory=dict)
    tile_bytes: list[int] = field(default_factory=list)
    has_result: threading.Event = field(default_factory=threading.Event)

    def get(self, path: str) -> bytes | None:
        first, _, rest = path.partition("/")
        if first not in self.folders:
            return self.documents.get(path)
        file = self.folders[first] / rest
        body = file.read_bytes() if ".." not in rest and file.is_file() else None
        if first == "tiles":
            self.tile_bytes.append(len(body or b""))
        return body

    def traffic(self) -> dict:
        return {"requests": len(self.tile_bytes), "bytes": sum(self.tile_bytes)}

    def serve(self) -> str:
        site = self

        class Handler(BaseHTTPRequestHandler):
            protocol_version = "HTTP/1.1"
            disable_nagle_algorithm = True

            def name(self) -> str:
                return self.path[1:].partition("?")[0]

            def reply(self, body: bytes | None) -> None:
                self.send_response(404 if body is None else 200)
                self.send_header("Content-Type", CONTENT_TYPES.get(Path(self.name()).suffix, "text/plain"))
                self.send_header("Content-Length", str(len(body or b"")))
                self.send_header("Cache-Control", "max-age=3600")
                self.end_headers()
                self.wfile.write(body or b"")

            def do_GET(self) -> None:
                self.reply(site.get(self.name()))

            def do_POST(self) -> None:
                site.documents[self.name()] = self.rfile.read(int(self.headers["Content-Length"]))
                self.reply(b"")
                if self.path == "/result":
                    site.has_result.set()

            def log_message(self, format: str, *args: Any) -> None:
                pass

        server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        return f"http://127.0.0.1:{server.server_port}"


@dataclass
class View:
    """A latitude, a longitude and metres, for each."""

    eye: list[float]
    look_at: list[float]


def make_views(truth: Truth, at: list[float], seed: int, count: int) -> list[View]:
    """Views of the place from 4 to 20 km away, which look down by 15 to 45 degrees."""
    random = np.random.default_rng(seed)

    def ground(latitude: float, longitude: float) -> float:
        return float(truth.at(*mercator(np.array(latitude), np.array(longitude))))

    views = []
    for distance, descent in zip(np.geomspace(4e3, 20e3, count), np.radians(np.linspace(45, 15, count)), strict=True):
        angle = random.uniform(0, 2 * np.pi)
        degrees = distance / EQUATOR * 360
        latitude = at[0] + degrees * np.cos(angle)
        longitude = at[1] + degrees * np.sin(angle) / np.cos(np.radians(at[0]))
        height = max(ground(*at) + distance * np.tan(descent), ground(latitude, longitude) + 500)
        views.append(View([latitude, longitude, height], [*at, ground(*at)]))
    return views


@dataclass
class Track:
    """What both contenders draw, and the folder in which they leave their files."""

    relievo: str
    at: list[float]
    truth: Truth
    site: Site
    address: str
    source: dict
    folder: Path

    def maplibre(self, view: View) -> dict:
        vertical_fov = np.degrees(2 * np.arctan(np.tan(np.radians(FOV / 2)) * HEIGHT / WIDTH))
        job = {"eye": view.eye, "lookAt": view.look_at, "source": self.source, "verticalFov": vertical_fov}
        self.site.documents["job.json"] = json.dumps({**job, "size": [WIDTH, HEIGHT], "frames": 3}).encode()
        self.site.tile_bytes.clear()
        self.site.has_result.clear()
        call = ["chromium", *CHROMIUM_FLAGS, f"--user-data-dir={tempfile.mkdtemp(dir=self.folder)}"]
        call += [f"--window-size={WIDTH},{HEIGHT + 200}", *(["--no-sandbox"] if os.geteuid() == 0 else [])]
        call.append(f"{self.address}/index.html")
        with subprocess.Popen(call, stderr=subprocess.DEVNULL, start_new_session=True) as browser:
            has_result = self.site.has_result.wait(90)
            os.killpg(browser.pid, signal.SIGKILL)
        result: dict = json.loads(self.site.documents["result"]) if has_result else {"error": "it did not finish"}
        if "error" in result or "SwiftShader" not in result["renderer"]:
            raise SystemExit(f"MapLibre: {result}")
        (self.folder / "maplibre.png").write_bytes(self.site.documents["picture"])
        times = {"settled-ms": round(result["settledMs"]), "frame-ms": round(result["frameMs"], 1)}
        return {**times, **self.site.traffic(), "error-px": self.maplibre_error(view, result)}

    def maplibre_error(self, view: View, result: dict) -> float:
        """Takes its depths back through its own matrix, which leads from the Mercator's unit square."""
        near, far = result["depthRange"]
        depths = np.frombuffer(self.site.documents["depths"], np.float32).reshape(HEIGHT, WIDTH).astype(float)
        rows, columns = np.nonzero(depths < far)
        shares = [(columns + 0.5) / WIDTH, (rows + 0.5) / HEIGHT, (depths[rows, columns] - near) / (far - near)]
        clip = np.stack([*(2 * share - 1 for share in shares), np.ones(len(rows))])
        points = np.linalg.inv(np.reshape(result["matrix"], (4, 4)).T) @ clip
        east, south, up = points[:3] / points[3]

        unit = EQUATOR * np.cos(np.radians(result["latitude"]))
        eye_east, eye_south = mercator(np.array(view.eye[0]), np.array(view.eye[1]))
        ranges = np.linalg.norm([(east - eye_east) * unit, (south - eye_south) * unit, up * unit - view.eye[2]], axis=0)
        return self.truth.error_px(east, south, up * unit, ranges)

    def run_relievo(self, command: str, options: list[str]) -> bytes:
        environment = {**os.environ, "VK_ICD_FILENAMES": SWIFTSHADER, "VK_DRIVER_FILES": SWIFTSHADER}
        environment["XDG_CACHE_HOME"] = tempfile.mkdtemp(dir=self.folder)
        call = [self.relievo, command, f"{self.address}/tiles.json", f"--at={self.at[0]},{self.at[1]}", "--radius=200"]
        return subprocess.run([*call, *options], check=True, capture_output=True, env=environment).stdout

    def relievo_at(self, view: View, error_px: float) -> dict:
        eye, look_at = (",".join(map(str, point)) for point in (view.eye, view.look_at))
        plain = [f"--eye-geo={eye}", f"--look-at-geo={look_at}", "--no-curvature", "--effects=none", "--no-fog"]
        plain += ["--msaa=1", "--anisotropy=1"]
        picture = ["-o", str(self.folder / "relievo.png")]
        for tolerance in TOLERANCES:
            options = [*plain, f"--tolerance={tolerance}"]
            self.run_relievo("render", [*options, *picture, "--depth", str(self.folder / "depth.npy")])
            error = self.relievo_error(view)
            if error <= error_px:
                break

        self.site.tile_bytes.clear()
        start = time.perf_counter()
        self.run_relievo("render", [*options, *picture])
        figures = {"settled-ms": round(1e3 * (time.perf_counter() - start)), **self.site.traffic()}
        self.run_relievo("bench", [*options, "--still", "--stats", str(self.folder / "stats.json")])
        frame_ms = json.loads((self.folder / "stats.json").read_text())["frame-ms"]["mean"]
        return {**figures, "frame-ms": round(frame_ms, 1), "error-px": error, "tolerance": tolerance}

    def relievo_error(self, view: View) -> float:
        place = json.loads(self.run_relievo("info", ["--json"]))["place"]
        to_grid = Transformer.from_crs("EPSG:4326", place["proj"], always_xy=True)
        west, north = place["origin"]

        def on_map(latitude: float, longitude: float, metres: float) -> np.ndarray:
            easting, northing = to_grid.transform(longitude, latitude)
            return np.array([easting - west, metres, north - northing])

        eye = on_map(*view.eye)
        rays, _ = pixel_rays(eye, on_map(*view.look_at), np.array([0.0, 1.0, 0.0]), FOV, WIDTH, HEIGHT)
        ranges = np.load(self.folder / "depth.npy")[::3, ::3].astype(float)
        is_ground = np.isfinite(ranges)
        x, heights, z = (eye + rays[::3, ::3][is_ground] * ranges[is_ground][:, None]).T
        longitude, latitude = to_grid.transform(west + x, north - z, direction="INVERSE")
        return self.truth.error_px(*mercator(latitude, longitude), heights, ranges[is_ground])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("relievo")
    parser.add_argument("tiles", type=Path)
    parser.add_argument("maplibre", type=Path)
    parser.add_argument("--at", type=lambda text: [float(word) for word in text.split(",")], required=True)
    parser.add_argument("--encoding", choices=("mapbox", "terrarium"), default="mapbox")
    parser.add_argument("--views", type=int, default=3)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--keep", type=Path, help="a folder for both pictures of each view")
    options = parser.parse_args()

    truth = Truth(options.tiles, options.encoding)
    site = Site({"tiles": options.tiles, "maplibre": options.maplibre / "dist"})
    address = site.serve()
    source = {"tiles": [address + "/tiles/{z}/{x}/{y}.png"], "maxzoom": truth.zoom, "tileSize": truth.side}
    source["encoding"] = options.encoding
    site.documents["tiles.json"] = json.dumps(source).encode()
    site.documents["index.html"] = Path(__file__).with_suffix(".html").read_bytes()

    results = []
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        track = Track(options.relievo, options.at, truth, site, address, source, Path(folder))
        for number, view in enumerate(make_views(truth, options.at, options.seed, options.views)):
            peer = track.maplibre(view)
            results.append({"maplibre": peer, "relievo": track.relievo_at(view, peer["error-px"])})
            for name in results[-1] if options.keep else ():
                shutil.copy(track.folder / f"{name}.png", options.keep / f"{name}-{number}.png")

    means = {
        name: {figure: round(float(np.mean([view[name][figure] for view in results])), 2) for figure in FIGURES}
        for name in ("maplibre", "relievo")
    }
    ratios = {figure: round(means["maplibre"][figure] / means["relievo"][figure], 2) for figure in FIGURES}
    version = json.loads((options.maplibre / "package.json").read_text())["version"]
    print(json.dumps({"maplibre-version": version, "views": results, "means": means, "ratios": ratios}, indent=1))


if __name__ == "__main__":
    main()
