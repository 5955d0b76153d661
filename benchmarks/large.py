#!/usr/bin/env python3
"""Measures drafts, servers, shards and memory on a large GeoTIFF. Every ratio is taken within one run. Prints JSON.

  large.py make OUT.tif [--size N] [--plain]   seeded fractal ground, 1 m apart, as a cloud-optimised GeoTIFF
  large.py draft LARGE.tif SMALL.tif --map MAP [--baseline OLD]
                                               first frames against GDAL, and `render --draft` against a bake
  large.py web MAP_OR_TIFF                     from nginx on loopback, with 50 ms added to each request
  large.py shards FILE.tif                     what eight shards read, and their map against one bake's
  large.py fly MAP [MAP ...] [--budget MIB]    the peak resident memory of `bench`'s flight over each map

`draft` bakes LARGE.tif into MAP, with OLD if that is given, unless MAP is there. `draft` and `web` open the viewer,
so they need a display, such as xvfb-run's. Needs Linux, numpy, pillow and rasterio.
"""

import argparse
import contextlib
import filecmp
import json
import os
import shlex
import shutil
import socket
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.shutil
from numpy.typing import NDArray
from PIL import Image

Report = dict[str, Any]
HERE = Path(__file__).parent
SCREEN = 1280
DELAY = 0.05
TOLERANCE = 2.0
REPEATS = 5
NGINX = """daemon off; master_process off; pid {root}/pid; error_log {root}/errors; events {{}}
http {{ access_log off; client_body_temp_path {root}; proxy_temp_path {root}; fastcgi_temp_path {root};
uwsgi_temp_path {root}; scgi_temp_path {root}; server {{ listen 127.0.0.1:{port}; root "{served}"; }} }}"""


def doubled(ground: NDArray[np.float32]) -> NDArray[np.float32]:
    """Twice as many rows, by a cubic that wraps round, and then transposed."""
    out = np.repeat(ground, 2, axis=0)
    out[1::2] = (9 * (ground + np.roll(ground, -1, 0)) - np.roll(ground, 1, 0) - np.roll(ground, -2, 0)) / 16
    return out.T


def make(path: Path, size: int, is_plain: bool) -> Report:
    dice, ground = np.random.default_rng(1), np.zeros((2, 2), np.float32)
    while len(ground) < size:
        ground = doubled(doubled(ground))
        # Each octave adds about the same slope, up to hills two kilometres wide.
        ground += dice.standard_normal(ground.shape, np.float32) * np.float32(0.07 * min(size / len(ground), 2000))
    ground = ground[:size, :size] + (500 - ground.min())
    place = {"crs": "EPSG:32610", "transform": rasterio.Affine(1, 0, 560_000, 0, -1, 5_120_000)}
    packing = {"compress": "deflate", "predictor": 3, "num_threads": "all_cpus", "bigtiff": "if_safer"}
    with rasterio.MemoryFile() as memory:
        with memory.open(driver="GTiff", width=size, height=size, count=1, dtype="float32", **place) as whole:
            whole.write(ground, 1)
        layout = {"tiled": True, "blockxsize": 512, "blockysize": 512} if is_plain else {"resampling": "average"}
        rasterio.shutil.copy(memory.name, path, driver="GTiff" if is_plain else "COG", **packing, **layout)
    return {"bytes": path.stat().st_size}


def run(command: list[str], cache: Path) -> Report:
    """The cost of one whole process."""
    environment = {key: value for key, value in os.environ.items() if not key.lower().endswith("_proxy")}
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, env=environment | {"XDG_CACHE_HOME": str(cache)})
    os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT)
    seconds, read = time.perf_counter() - start, int(Path(f"/proc/{process.pid}/io").read_text().split()[1])
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {shlex.join(command)}")
    return {"seconds": round(seconds, 3), "peak-mib": usage.ru_maxrss >> 10, "all-bytes-read": read}


def draw(relievo: str, arguments: list[str], work: Path) -> Report:
    """With no downloads or maps in the cache, but with whatever shaders earlier runs compiled."""
    subprocess.run(["rm", "-rf", work / "relievo/web", work / "relievo/maps"], check=True)
    cost = run([relievo, *arguments, "--stats", str(work / "stats.json")], work)
    stats = json.loads((work / "stats.json").read_text())
    return cost | {key: stats[key] for key in ["first-frame-ms", "bytes-read", "requests", "state"]}


def gdal_seconds(path: Path) -> float:
    start = time.perf_counter()
    with rasterio.open(path) as source:
        source.read(1, out_shape=(SCREEN, SCREEN))
    return time.perf_counter() - start


def camera(state: Report) -> list[str]:
    return [f"--{key}={','.join(map(str, state[key]))}" for key in ["eye", "look-at"]]


def near_the_ground(path: Path) -> list[str]:
    """From 30 m up, a third of the way in, looking across the middle."""
    with rasterio.open(path) as source:
        x = z = source.width // 3
        height, step = float(source.read(1, window=((z, z + 1), (x, x + 1)))[0, 0]), source.res[0]
    return camera({"eye": [x * step, height + 30, z * step], "look-at": [(x + 400) * step, height, (z + 300) * step]})


def draft(relievo: str, large: Path, small: Path, baked: Path, baseline: str | None, work: Path) -> Report:
    def first_frame(path: Path) -> float:
        return float(draw(relievo, ["view", str(path), "--draft", "--frames", "1"], work)["first-frame-ms"] / 1e3)

    cold = first_frame(large)
    rounds = [(first_frame(small), first_frame(large), gdal_seconds(large)) for _ in range(REPEATS)]
    of_small, of_large, of_gdal = (statistics.median(times) for times in zip(*rounds, strict=True))
    report: Report = {
        "first-frame": {"small": of_small, "large": of_large, "gdal": of_gdal, "with-no-shader-cache": cold},
        "over-small": of_large / of_small,
        "over-gdal": of_large / of_gdal,
    }
    if not baked.exists():
        report["bake"] = run([baseline or relievo, "bake", str(large), "-o", str(baked)], work)
    for name, pose in [("opening", []), ("near", near_the_ground(large))]:
        render = ["render", str(large), "--draft", "-o", str(work / "a.png"), "--depth", str(work / "a.npy"), *pose]
        cost = sorted((draw(relievo, render, work) for _ in range(3)), key=lambda cost: cost["seconds"])[1]
        check = [sys.executable, HERE / "check_view.py", baked, work / "a.npy", *camera(cost["state"])]
        found = json.loads(subprocess.check_output([*map(str, check), "--tolerance", str(TOLERANCE), "--floor", "0.1"]))
        report[name] = {key: cost[key] for key in ["seconds", "peak-mib"]} | found
        report[name]["share-read"] = cost["bytes-read"] / large.stat().st_size
        if "bake" in report:
            report[name]["times-sooner"] = report["bake"]["seconds"] / cost["seconds"]
    return report


def relay(source: socket.socket, sink: socket.socket, delay: float) -> None:
    with contextlib.suppress(OSError):
        while piece := source.recv(1 << 18):
            time.sleep(delay)
            sink.sendall(piece)
        sink.shutdown(socket.SHUT_WR)


@contextlib.contextmanager
def slow_nginx(served: Path, work: Path) -> Iterator[str]:
    """Gives the address of a relay that holds each request back on its way to nginx."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    (work / "nginx.conf").write_text(NGINX.format(root=work, port=port, served=served.resolve()))
    front = socket.create_server(("127.0.0.1", 0))

    def accept() -> None:
        while True:
            ends = front.accept()[0], socket.create_connection(("127.0.0.1", port))
            for source, sink, delay in [(*ends, DELAY), (*ends[::-1], 0.0)]:
                sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                threading.Thread(target=relay, args=(source, sink, delay), daemon=True).start()

    program = shutil.which("nginx", path=f"/usr/sbin:{HERE.parent}/target/nginx/usr/sbin") or "nginx"
    with subprocess.Popen([program, "-e", work / "errors", "-c", work / "nginx.conf"]) as nginx:
        while not (work / "pid").exists() and nginx.poll() is None:
            time.sleep(0.01)
        threading.Thread(target=accept, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{front.getsockname()[1]}"
        finally:
            nginx.terminate()


def compare_drafts(relievo: str, on_disk: str, on_server: str, work: Path) -> Report:
    """A draft on a server estimates its range from fewer samples. That moves its opening view and rounds its heights
    differently, so both are drawn from one camera, and may be one level apart."""
    state = draw(relievo, ["render", on_disk, "--draft", "-o", str(work / "disk.png")], work)["state"]
    draw(relievo, ["render", on_server, "--draft", "-o", str(work / "server.png"), *camera(state)], work)
    from_disk, from_server = (np.array(Image.open(work / f"{name}.png"), int) for name in ["disk", "server"])
    levels_apart = float(np.percentile(np.abs(from_disk - from_server).max(axis=2), 99))
    return {"levels-apart-p99": levels_apart, "same-picture": levels_apart <= 1}


def web(relievo: str, path: Path, work: Path) -> Report:
    report: Report = {}
    drafted = ["--draft"] if path.is_file() else []
    with slow_nginx(path.parent, work) as address:
        for name, place in [("shaders", path), ("disk", path), ("server", f"{address}/{path.name}")]:
            first = draw(relievo, ["view", str(place), *drafted, "--frames", "1"], work)
            settled = draw(relievo, ["render", str(place), *drafted, "-o", str(work / f"{name}.png")], work)
            keys = ["first-frame-ms", "requests", "bytes-read"]
            report[name] = {"first": {key: first[key] for key in keys}, "settled": {key: settled[key] for key in keys}}
        del report["shaders"]
        if drafted:
            return report | compare_drafts(relievo, str(path), f"{address}/{path.name}", work)
    return report | {"same-bytes": filecmp.cmp(work / "disk.png", work / "server.png", shallow=False)}


def shards(relievo: str, path: Path, work: Path, count: int = 8) -> Report:
    """Counts every byte that a shard reads: the input, the ledger and its own program."""

    def bake(name: str, *more: str) -> Report:
        return run([relievo, "bake", str(path), "-o", str(work / name), *more], work)

    def files(name: str) -> list[Path]:
        return sorted(file.relative_to(work / name) for file in (work / name).rglob("*") if file.is_file())

    whole = bake("whole")
    report: Report = {"one-bake": whole | {"times-read": whole["all-bytes-read"] / path.stat().st_size}}
    for at_once in [1, count]:
        with ThreadPoolExecutor(at_once) as pool:
            costs = list(pool.map(lambda index: bake("shared", "--shard", f"{index}/{count}"), range(count)))
        alike = filecmp.cmpfiles(work / "whole", work / "shared", files("whole"), shallow=False)[0]
        report[f"{at_once}-at-once"] = {
            "times-read": sum(cost["all-bytes-read"] for cost in costs) / path.stat().st_size,
            "peak-mib": max(cost["peak-mib"] for cost in costs),
            "same-bytes": alike == files("whole") == files("shared"),
        }
        subprocess.run(["rm", "-r", work / "shared"], check=True)
    return report


def fly(relievo: str, maps: list[Path], budget_mib: int, work: Path) -> Report:
    """A CPU device keeps the caches in the process too, so there the rest is the peak less the caches' own peak."""
    report: Report = {"budget-mib": budget_mib}
    for path in maps:
        stats_file = work / "stats.json"
        cost = run([relievo, "bench", str(path), "--budget", str(budget_mib), "--stats", str(stats_file)], work)
        stats = json.loads(stats_file.read_text())
        caches_mib = stats["cache"]["peak-bytes"] >> 20
        memory = {"peak-mib": cost["peak-mib"], "caches-mib": caches_mib, "rest-mib": cost["peak-mib"] - caches_mib}
        report[str(path)] = memory | {key: stats[key] for key in ["device", "frames", "coarse-frames", "triangles"]}
    return report


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=["make", "draft", "web", "shards", "fly"])
    parser.add_argument("paths", type=Path, nargs="+")
    parser.add_argument("--relievo", default=str(HERE.parent / "target/release/relievo"))
    parser.add_argument("--size", type=int, default=16384)
    parser.add_argument("--plain", action="store_true", help="make: tiled, with no overviews")
    parser.add_argument("--map", type=Path)
    parser.add_argument("--baseline", help="draft: the relievo to bake with")
    parser.add_argument("--budget", type=int, default=128, help="fly: MiB for the caches")
    options = parser.parse_args()
    path, relievo = options.paths[0], options.relievo
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch)
        if options.what == "draft":
            report = draft(relievo, path, options.paths[1], options.map or work / "map", options.baseline, work)
        elif options.what == "fly":
            report = fly(relievo, options.paths, options.budget, work)
        elif options.what == "make":
            report = make(path, options.size, options.plain)
        else:
            report = (web if options.what == "web" else shards)(relievo, path, work)
    print(json.dumps(report, indent=1))
    sys.exit(any(f'"{check}": false' in json.dumps(report) for check in ["same-bytes", "same-picture"]))


if __name__ == "__main__":
    main()
