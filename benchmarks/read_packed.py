#!/usr/bin/env python3
"""Reads a packed map by docs/format.md alone, and compares all of it with a folder. It is slow, so give it a small map.

Usage: read_packed.py MAP.rlv FOLDER      Prints JSON; exits 1 if anything differs. Needs numpy, pillow and zstandard.
"""

import json
import math
import struct
import sys
import zlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import zstandard
from mapio import read_cell, read_tqt_level
from numpy.typing import NDArray
from PIL import Image

Place = tuple[int, int]
Node = tuple[int, int, int]
Array = NDArray[Any]
KINDS = ["meshes", "heights", "normals", "colours", "holes", "water"]
RESTART = 0xFFFF


def wrapped(value: int) -> int:
    return (value + 0x8000) % 0x10000 - 0x8000


def squares(level: int) -> list[Place]:
    """The rows and columns of a level, in the order of hf.cell."""
    if level == 0:
        return [(0, 0)]
    return [(2 * row + r, 2 * col + c) for row, col in squares(level - 1) for r, c in [(0, 0), (0, 1), (1, 1), (1, 0)]]


class Block:
    def __init__(self, frame: bytes) -> None:
        data = zstandard.decompress(frame)
        ends = np.cumsum([1 + 4 * data[0], *struct.unpack_from(f"<{data[0]}I", data, 1)])
        self.streams = [data[start:end] for start, end in pairwise(ends)]
        self.read = [0] * data[0]

    def bits(self, stream: int, count: int) -> int:
        byte, bit = divmod(self.read[stream], 8)
        self.read[stream] += count
        return int.from_bytes(self.streams[stream][byte : byte + 5], "little") >> bit & (1 << count) - 1

    def number(self, stream: int) -> int:
        u = self.bits(stream, 8)
        if u >= 16:
            u = (4 + u % 4 << u // 4 - 2) + self.bits(0, u // 4 - 2)
        return -(u + 1) // 2 if u % 2 else u // 2

    def finish(self) -> None:
        assert [-(-bits // 8) for bits in self.read] == [len(stream) for stream in self.streams]


class Packed:
    def __init__(self, path: Path) -> None:
        data = path.read_bytes()
        magic, version, digest, length, root_length, root_sum, file_blocks, own = struct.unpack_from("<8sIIQIIII", data)
        assert (magic, version, length, own) == (b"\x89RLV\r\n\x1a\n", 1, len(data), zlib.crc32(data[:36]))
        assert zlib.crc32(data[40 : 40 + root_length]) == root_sum
        self.manifest, shapes = Block(data[40 : 40 + root_length]).streams
        self.info = json.loads(self.manifest)
        self.size: int = self.info["cell-size"]
        self.tile = min(256, self.size)
        self.height_levels = (self.size // self.tile).bit_length()
        self.shapes = list(struct.iter_unpack("<BBHBH", shapes))
        names: list[Any] = [*self.block_names(), *range(file_blocks)]
        self.blocks: dict[Any, bytes] = {}
        at = 40 + root_length
        for page, first in enumerate(range(0, len(names), 256)):
            listed = names[first : first + 256]
            body = data[at : at + 8 + 8 * len(listed)]
            at += len(body) + 4
            assert struct.pack("<I", zlib.crc32(struct.pack("<IQ", digest, page) + body)) == data[at - 4 : at]
            offset = int.from_bytes(body[:8], "little")
            for name, (size, checksum) in zip(listed, struct.iter_unpack("<II", body[8:]), strict=True):
                self.blocks[name] = data[offset : offset + size]
                assert zlib.crc32(self.blocks[name]) == checksum
                offset += size
        files = [Block(self.blocks[number]).streams[0] for number in range(file_blocks)]
        self.files = dict(zip(files[0].decode().split("\0"), files[1:], strict=True)) if files else {}

    def mesh_block_side(self, level: int) -> int:
        return min(self.size, max(self.tile, 8 * (self.size >> level)))

    def block_names(self) -> Iterator[tuple[str, int, Node]]:
        masks = [int(self.info.get(key, False)) for key in ["hole-map", "water-map"]]
        for level in range(12):
            for number, kind in enumerate(KINDS):
                for cell, (meshes, normals, _, colours, _) in enumerate(self.shapes):
                    if level < [meshes, self.height_levels, normals, colours, *masks][number]:
                        across = self.size // self.mesh_block_side(level) if kind == "meshes" else 1 << level
                        yield from ((kind, cell, (level, *square)) for square in squares(across.bit_length() - 1))


def decode_heights(block: Block, side: int, node: Node, parent: Array | None) -> Array:
    shift = block.number(1)
    known = np.zeros((side + 1, side + 1), int)
    steps = [1]
    if parent is None:
        known[::side, ::side] = [[block.number(1), block.number(1)], [block.number(1), block.number(1)]]
        steps = [side >> power for power in range(1, side.bit_length())]
    else:
        row, col = node[1] % 2 * side // 2, node[2] % 2 * side // 2
        known[::2, ::2] = parent[row : row + side // 2 + 1, col : col + side // 2 + 1] >> shift
    for step in steps:
        grid = known[::step, ::step].tolist()
        height_pass(block, grid, (1, 1), (-1, 1))
        height_pass(block, grid, (0, 1), (1, 0))
        known[::step, ::step] = grid
    block.finish()
    return known << shift


def height_pass(block: Block, grid: list[list[int]], a: Place, b: Place) -> None:
    def pair(x: int, z: int, of_a: int, of_b: int) -> int:
        east, south = of_a * a[0] + of_b * b[0], of_a * a[1] + of_b * b[1]
        return grid[z + south][x + east] + grid[z - south][x - east]

    last, north = len(grid) - 1, [0] * len(grid)
    for z in range(last + 1):
        west = 0
        for x in (x for x in range(last + 1) if x % 2 + z % 2 == a[0] + a[1]):
            if min(x, z, last - x, last - z) >= 3:
                far = pair(x, z, 2, 1) + pair(x, z, 2, -1) + pair(x, z, 1, 2) + pair(x, z, 1, -2)
                prediction = 22 * (pair(x, z, 1, 0) + pair(x, z, 0, 1)) - 3 * far + 32 >> 6
            elif z in (0, last) or x in (0, last):
                prediction = (pair(x, z, 0, 1) if z in (0, last) else pair(x, z, 1, 0)) + 1 >> 1
            else:
                prediction = pair(x, z, 1, 0) + pair(x, z, 0, 1) + 2 >> 2
            residual = block.number(2 + min((west + north[x // 2]).bit_length(), 11))
            west = north[x // 2] = abs(residual)
            grid[z][x] = prediction + residual


def decode_normals(frame: bytes, heights: Array, slope: float, width: int) -> Array:
    k, one = np.float32(slope) / np.float32(2 * width), np.float32(1)
    falling, rising = heights[:-1, :-1] - heights[1:, 1:], heights[1:, :-1] - heights[:-1, 1:]
    e, s = (falling + rising).astype(np.float32) * k, (falling - rising).astype(np.float32) * k
    length = np.sqrt(e * e + s * s + one)
    x, y, z = e / length, s / length, one / length
    r = one / np.sqrt(x * x + y * y + z * z)
    texels = np.dstack([c * r * np.float32(127.5) + np.float32(128) for c in (x, y, z)]).astype(int).clip(0, 255)
    if not frame:
        return texels
    block, north, rows = Block(frame), [0] * len(texels), texels.tolist()
    for row in rows:
        west = 0
        for column, (old_red, old_green, _) in enumerate(row):
            stream = 2 + min((west + north[column]).bit_length(), 6)
            red, green = (old_red + block.number(stream)) % 256, (old_green + block.number(stream)) % 256
            rest = max(0, 255**2 - (2 * red - 255) ** 2 - (2 * green - 255) ** 2)
            row[column] = [red, green, (block.number(1) + (math.isqrt(rest) + 256) // 2) % 256]
            west = north[column] = abs(red - old_red) + abs(green - old_green)
    block.finish()
    return np.array(rows)


def decode_tile(block: Block, side: int) -> Array:
    red, green, blue = (np.frombuffer(stream, np.uint8).reshape(side, side) for stream in block.streams)
    channels = []
    for plane in (red + green, green, blue + green):
        rows = np.pad(plane, (1, 0)).tolist()
        for above, row in pairwise(rows):
            for x in range(1, side + 1):
                row[x] = (row[x] + sorted([row[x - 1], above[x], row[x - 1] + above[x] - above[x - 1]])[1]) % 256
        channels.append(np.array(rows)[1:, 1:])
    return np.dstack(channels)


@dataclass
class Mesh:
    error_bits: int
    bounds: list[int]
    vertices: list[list[int]] = field(default_factory=list)
    indices: list[int] = field(default_factory=list)


def verbatim_chunk(block: Block) -> Mesh:
    error_bits, vertex_count, index_count, *bounds = (block.number(2) for _ in range(5))
    vertices = np.cumsum([[block.number(stream) for stream in (3, 4, 5, 6)] for _ in range(vertex_count)], 0)
    indices = np.cumsum([block.number(7) for _ in range(index_count)]) % 0x10000
    return Mesh(error_bits, bounds, vertices.astype(np.int16).tolist(), indices.tolist())


def ends(place: Place) -> tuple[Place, Place]:
    x, z = place
    s = (x | z) & -(x | z)
    east, south = x & s, z & s
    if east and south and (x // (2 * s) + z // (2 * s)) % 2:
        south = -s
    return (x - east, z - south), (x + east, z + south)


def corners(x: int, z: int, side: int) -> list[Place]:
    return [(x, z), (x + side, z), (x + side, z + side), (x, z + side)]


@dataclass
class Rtin:
    block: Block
    origin: Place
    side: int
    width: int
    parent: dict[Place, int]
    samples: Array | None
    heights: dict[Place, int] = field(default_factory=dict)
    feet: dict[tuple[Place, Place], list[int]] = field(default_factory=dict)

    def sample(self, place: Place) -> int | None:
        return None if self.samples is None else int(self.samples[place[1] - self.origin[1], place[0] - self.origin[0]])

    def add(self, place: Place, fallback: int) -> None:
        prediction = next(y for y in (self.sample(place), self.parent.get(place), fallback) if y is not None)
        self.heights[place] = wrapped(prediction + self.block.number(5 if place in self.parent else 6))

    def consider(self, place: Place, threshold: int) -> bool:
        m, sample = sum(self.heights[end] for end in ends(place)), self.sample(place)
        if place not in self.parent and (place[0] % self.width or place[1] % self.width):
            is_far = sample is not None and abs(2 * sample - m) > threshold
            if not self.block.bits(2 if is_far else 3 if sum(place) % 2 else 4, 1):
                return False
        self.add(place, m >> 1)
        return True

    def read_vertices(self) -> None:
        threshold, s = self.block.number(1), self.side // 2
        for corner in corners(*self.origin, self.side):
            self.add(corner, 0)
        centres = [(self.origin[0] + s, self.origin[1] + s)]
        while s:
            sides = []
            for x, z in [centre for centre in centres if self.consider(centre, threshold)]:
                for dx, dz in [(s, 0), (0, s), (-s, 0), (0, -s)]:
                    is_on_edge = (x + dx) % self.side == 0 or (z + dz) % self.side == 0
                    is_open = is_on_edge or (dx + dz > 0 and (x + 2 * dx, z + 2 * dz) in self.heights)
                    if is_open and self.consider((x + dx, z + dz), threshold):
                        sides.append((x + dx, z + dz))
            s //= 2
            centres = [(x + dx, z + s) for x, z in sides for dx in (s, -s) if (x + 2 * dx, z + 2 * s) in self.heights]

    def surface(self, place: Place) -> np.float32:
        if place in self.parent:
            return np.float32(self.parent[place])
        a, c = ends(place)
        return (self.surface(a) + self.surface(c)) / np.float32(2)

    def triangles(self, a: Place, b: Place, c: Place) -> Iterator[list[Place]]:
        x, z = a[0] + c[0], a[1] + c[1]
        if x % 2 or z % 2 or (x // 2, z // 2) not in self.heights:
            yield [a, b, c]
        else:
            yield from self.triangles(a, (x // 2, z // 2), b)
            yield from self.triangles(b, (x // 2, z // 2), c)

    def chunk(self, x: int, z: int, v_scale: float) -> Mesh:
        w = self.width
        nw, ne, se, sw = corners(x, z, w)
        exact = self.block.number(7) / (2 * w) * v_scale
        error_bits = int(np.float32(exact).view(np.int32)) + (float(np.float32(exact)) < exact) + self.block.number(8)
        inside = np.array([self.heights[corner] for corner in (nw, ne, se, sw)])
        if self.samples is not None:
            inside = self.samples[z - self.origin[1] :, x - self.origin[0] :][: w + 1, : w + 1]
        mesh = Mesh(error_bits, [inside.min() - self.block.number(9), inside.max() + self.block.number(9)])

        halves = [(ne, se, sw), (sw, nw, ne)] if w > 1 and (x + z) // w % 2 else [(nw, ne, se), (se, sw, nw)]
        numbers: dict[Place, int] = {}
        for places in (triangle for half in halves for triangle in self.triangles(*half)):
            a, b, c = (numbers.setdefault(place, len(numbers)) for place in places)
            if not mesh.indices:
                (bx, bz), (cx, cz) = np.subtract(places[1:], places[0])
                mesh.indices += [b, a, c] if bz * cx - bx * cz < 0 else [a, b, c]
                continue
            p, q, r = mesh.indices[-3:]
            mesh.indices[-1:] = [*([] if q in (a, b, c) else [p]), r, *({a, b, c} - {p, q, r})]
        for place in numbers:
            target = float(self.surface(place)) if self.parent else self.heights[place]
            morph = wrapped(int(math.copysign(math.floor(abs(target) + 0.5), target)) - self.heights[place])
            mesh.vertices.append([place[0], self.heights[place], place[1], morph])
        for start, end in [(se, ne), (ne, nw), (nw, sw), (sw, se)]:
            self.hang_skirt(mesh, numbers, start, end)
        return mesh

    def hang_skirt(self, mesh: Mesh, numbers: dict[Place, int], start: Place, end: Place) -> None:
        dx, dz = (end[0] - start[0]) // self.width, (end[1] - start[1]) // self.width
        tops = [place for n in range(self.width + 1) if (place := (start[0] + n * dx, start[1] + n * dz)) in numbers]
        if (end, start) in self.feet:
            feet = [wrapped(foot - self.block.number(8)) for foot in reversed(self.feet[end, start])]
        else:
            line = start[0 if dx == 0 else 1] // self.width
            stream = 10 if line % 2 else 11 if line % 4 else 12
            feet = [wrapped(self.heights[top] - self.block.number(stream)) for top in tops]
        self.feet[start, end] = feet
        mesh.indices.append(RESTART)
        for top, foot in zip(tops, feet, strict=True):
            mesh.indices += [numbers[top], len(mesh.vertices)]
            mesh.vertices.append([top[0], foot, top[1], 0])


def compare_meshes(world: Packed, cell: int, heights: dict[Node, Array], path: Path) -> Iterator[tuple[str, bool]]:
    expected = read_cell(path)[2]
    vertices: dict[Node, dict[Place, int]] = {}
    for level in range(world.shapes[cell][0]):
        side, width = world.mesh_block_side(level), world.size >> level
        for row, col in squares((world.size // side).bit_length() - 1):
            block = Block(world.blocks["meshes", cell, (level, row, col)])
            x, z, above = col * side, row * side, world.mesh_block_side(max(level - 1, 0))
            parent = vertices.get((level - 1, z // above, x // above), {})
            samples = heights[world.height_levels - 1, row, col] if width <= 16 else None
            rtin, form = Rtin(block, (x, z), side, width, parent, samples), block.number(1)
            if form == 1:
                rtin.read_vertices()
                vertices[level, row, col] = rtin.heights
            for south in range(z, z + side, width):
                for east in range(x, x + side, width):
                    found = rtin.chunk(east, south, world.info["v-scale"]) if form else verbatim_chunk(block)
                    chunk = expected[level, south // width, east // width]
                    # A root's morphs mean nothing.
                    stored = (chunk.vertices * [1, 1, 1, level > 0]).tolist()
                    error_bits = int(np.float32(chunk.error).view(np.int32))
                    wanted = Mesh(error_bits, [chunk.min_y, chunk.max_y], stored, chunk.indices.tolist())
                    yield f"chunks of form {form}", found == wanted
            block.finish()


def compare_cell(world: Packed, cell: int, folder: Path) -> Iterator[tuple[str, bool]]:
    heights: dict[Node, Array] = {}
    samples = np.array(Image.open(folder / "hf.png"))
    for level in range(world.height_levels):
        side = world.size >> level
        for row, col in squares(level):
            node, parent = (level, row, col), heights.get((level - 1, row // 2, col // 2))
            heights[node] = decode_heights(Block(world.blocks["heights", cell, node]), world.tile, node, parent)
            wanted = samples[row * side :, col * side :][
                : side + 1 : side // world.tile, : side + 1 : side // world.tile
            ]
            yield "heights", np.array_equal(heights[node], wanted)
    if world.shapes[cell][0]:
        yield from compare_meshes(world, cell, heights, folder / "hf.cell")

    for kind, name, first in [("normals", "norm.tqt", 1), ("colours", "color.tqt", 3)]:
        levels, side = world.shapes[cell][first : first + 2]
        for level in range(levels):
            image = read_tqt_level(folder / name, level)
            for row, col in squares(level):
                frame = world.blocks[kind, cell, (level, row, col)]
                if (kind, levels, side) == ("normals", world.height_levels, world.tile):
                    slope = world.info["v-scale"] / world.info["h-scale"]
                    tile = decode_normals(frame, heights[level, row, col], slope, (world.size >> level) // side)
                else:
                    tile = decode_tile(Block(frame), side)
                yield kind, np.array_equal(tile, image[row * side :, col * side :][:side, :side])

    for kind in ["holes", "water"]:
        if (kind, cell, (0, 0, 0)) in world.blocks:
            frame = world.blocks[kind, cell, (0, 0, 0)]
            mask = np.full(samples.shape, 255, np.uint8)
            if frame:
                mask = np.bitwise_xor.accumulate(np.frombuffer(Block(frame).streams[0], np.uint8).reshape(mask.shape))
            yield kind, np.array_equal(mask, np.array(Image.open(folder / f"{kind}.png").convert("L")))


def main() -> None:
    world, folder = Packed(Path(sys.argv[1])), Path(sys.argv[2])
    named = {"map.json": world.manifest, **world.files}
    results = [("files", (folder / name).read_bytes() == data) for name, data in named.items()]
    for cell, name in enumerate(world.info["grid"]):
        results += compare_cell(world, cell, folder / name)
    different = Counter(kind for kind, is_same in results if not is_same)
    print(json.dumps({"compared": Counter(kind for kind, _ in results), "different": different}, indent=1))
    sys.exit(bool(different))


if __name__ == "__main__":
    main()
