"""Writes the netCDF-4 files in this folder with the real libraries: pip install netCDF4 h5netcdf h5py xarray.

Each holds the tests' Grid::hills(23, 17), 30 m apart, unless its comment says otherwise.
"""

import gzip
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import xarray

ROW, COLUMN = np.mgrid[:17, :23]
RIDGES = 300 * np.sin(COLUMN / 9 + ROW / 23) + 150 * np.cos(ROW / 7 - COLUMN / 31)
HILLS = np.round(800 + RIDGES + 9 * np.sqrt(COLUMN + 2 * ROW))
AXES = {"y": 4e6 - 30 * np.arange(17), "x": 5e5 + 30 * np.arange(23)}
FOLDER = Path(__file__).parent


def with_netcdf_c(name, group=None, extras=0, written_rows=17, **storage):
    """Writes rows from the south. Over eight attributes or variables go in a heap."""
    with netCDF4.Dataset(FOLDER / name, "w") as file:
        parent = file.createGroup(group) if group else file
        for axis, values in AXES.items():
            parent.createDimension(axis, len(values))
            parent.createVariable(axis, "f8", axis)[:] = np.sort(values)
            parent[axis].units = "m"
        z = parent.createVariable("z", ">i2", ("y", "x"), endian="big", **storage)
        z.setncatts({f"note{number}": "n" * 40 for number in range(4 * extras)})
        for number in range(extras):
            parent.createVariable(f"scalar{number}", "i4")
        if extras:
            # Text of this length is a huge object of the heap.
            z.units = "m" + " " * 5000
        z.setncatts({"scale_factor": 0.5, "add_offset": 100.0})
        z[:written_rows] = HILLS[::-1][:written_rows]


def with_h5py(name, version="latest", has_scales=True, **storage):
    with h5py.File(FOLDER / name, "w", libver=version) as file:
        z = file.create_dataset("z", data=HILLS.astype("f4"), **storage)
        for index, (axis, values) in enumerate(AXES.items() if has_scales else []):
            file[axis] = values
            file[axis].attrs["units"] = "m"
            file[axis].make_scale(axis)
            z.dims[index].attach_scale(file[axis])


def creation_list(change):
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    change(properties)
    return properties


with_netcdf_c("contiguous.nc")
with_netcdf_c("deflate.nc", zlib=True, shuffle=True, fletcher32=True, chunksizes=(2, 3))
with_netcdf_c("dense.nc", extras=9)
with_netcdf_c("group-zstd.nc", group="survey", compression="zstd", chunksizes=(9, 12))
# The chunks of the northern seven rows are never written.
with_netcdf_c("unwritten.nc", written_rows=10, chunksizes=(5, 12))

# Depths in feet, in columns, under a time with no limit.
DEPTHS = (("time", "x", "y"), -HILLS.T[None] / 0.3048, {"units": "ft", "positive": "down"})
xarray.Dataset({"depth": DEPTHS}, AXES).to_netcdf(FOLDER / "xarray.nc", engine="h5netcdf", unlimited_dims="time")

with_h5py("symbol-table.nc", "earliest", chunks=(9, 12), compression="gzip")
with_h5py("compact.nc", dcpl=creation_list(lambda properties: properties.set_layout(h5py.h5d.COMPACT)))
with_h5py("single-chunk.nc", chunks=HILLS.shape, compression="gzip")
EARLY = creation_list(lambda properties: properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY))
with_h5py("implicit.nc", chunks=(9, 12), dcpl=EARLY)
with_h5py("fixed-array.nc", chunks=(9, 12), compression="gzip")
with_h5py("extensible-array.nc", chunks=(1, 1), maxshape=(17, None))
with_h5py("btree-2.nc", chunks=(1, 3), maxshape=(None, None), compression="gzip")
# Room to grow gives the chunks numbers that are high enough to lie in pages.
with_h5py("fixed-pages.nc", chunks=(9, 12), maxshape=(17, 7000))
with_h5py("extensible-pages.nc", chunks=(9, 12), maxshape=(None, 1_700_000))
with_h5py("lzf.nc", chunks=(9, 12), compression="lzf")
with_h5py("plain-hdf5.nc", has_scales=False)

for path in FOLDER.glob("*.nc"):
    path.with_suffix(".nc.gz").write_bytes(gzip.compress(path.read_bytes(), mtime=0))
    path.unlink()
