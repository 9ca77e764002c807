"""Writes the files of `formats/`: one map, as the libraries that labs use save it.

pip install numpy scipy h5py hdf5storage netCDF4 openpyxl tifffile Pillow
"""

from pathlib import Path

import h5py
import hdf5storage
import netCDF4
import numpy as np
import openpyxl
import scipy.io
import tifffile
from PIL import Image, ImageOps

FOLDER = Path(__file__).parent / "formats"

i, j = np.indices((24, 20))
GC = 61.0 + 4 * ((7 * i * i + 13 * j * j + 5 * i * j + 3 * i) % 41)
OTHER = 300 - GC
Z, X = 7 + 0.5 * np.arange(24), -3 + 0.5 * np.arange(20)
POINTS = {"x": X[j].ravel(), "z": Z[i].ravel(), "Gc": GC.ravel()}
GAP = (i == 20) & (j == 16)
# As it is seen: z to the right, x upwards, and black for Gc = 1.
GREY = (GC - 1).T[::-1].astype("u1")
PROFILE = {"stress": np.array([2, 1.5, 0]), "radius": np.array([0, 0.25, 0.5])}


def matlab():
    scan = {"note": "plate B", "inner": {"Gc": GC.astype("i2")}, "height": OTHER.astype("f4")}
    scipy.io.savemat(FOLDER / "structure.mat", {"scan": scan, "pixel": 0.5}, do_compression=True)
    scipy.io.savemat(FOLDER / "vectors.mat", {"x": X, "z": Z, "Gc": GC.T.astype("u1")})
    mesh = {"X": X[j].T, "Z": Z[i].T, "Gc": GC.T}
    scipy.io.savemat(FOLDER / "meshgrid.mat", mesh, do_compression=True)
    scipy.io.savemat(FOLDER / "profile.mat", PROFILE)
    hdf5storage.savemat(str(FOLDER / "v73.mat"), {"Gc": GC, "note": "plate B"}, store_python_metadata=False)


def hdf5():
    with h5py.File(FOLDER / "groups.h5", "w") as file:
        packed = {"chunks": (7, 6), "compression": "gzip", "shuffle": True, "fletcher32": True}
        file.create_dataset("plate/scan/Gc", data=GC.astype(">f4"), **packed)
        file["plate/height"] = OTHER.astype("i2")
        file["plate/scan/top"] = file["plate"]
    with h5py.File(FOLDER / "scales.h5", "w", libver="latest") as file:
        values = file.create_dataset("Gc", data=GC.T[::-1].astype("u1"), chunks=(8, 8), compression="gzip")
        for axis, (name, coordinates) in enumerate([("x", X[::-1]), ("z", Z)]):
            file[name] = coordinates
            file[name].make_scale(name)
            values.dims[axis].attach_scale(file[name])
    with h5py.File(FOLDER / "records.h5", "w") as file:
        records = np.rec.fromarrays([column.astype("f4") for column in POINTS.values()], names=list(POINTS))
        file.create_dataset("points", data=records, compression="gzip")
    with h5py.File(FOLDER / "huge.h5", "w") as file:
        file.create_dataset("Gc", shape=(20000, 20000), dtype="u1", chunks=(1000, 1000), compression="gzip")


def netcdf(name, kind, axes, stored, **attributes):
    with netCDF4.Dataset(FOLDER / name, "w", format=kind) as file:
        for axis, coordinates in axes.items():
            file.createDimension(axis, None if axis == "time" else len(coordinates))
            file.createVariable(axis, "f4", (axis,))[:] = coordinates
        fill = attributes.pop("fill", None)
        values = file.createVariable("Gc", stored.dtype, tuple(axes), fill_value=fill, zlib=kind == "NETCDF4")
        values[:] = stored
        values.setncatts(attributes)


def netcdfs():
    packed = np.where(GAP, -1, 2 * (GC - 50)).astype("i2")
    packing = {"scale_factor": 0.5, "add_offset": 50.0}
    netcdf("falling.nc", "NETCDF3_CLASSIC", {"time": [0], "x": X, "z": Z[::-1]}, GC.T[None, :, ::-1])
    netcdf("xy.nc", "NETCDF4", {"y": X[::-1], "x": Z}, GC.T[::-1].astype("f4"))
    netcdf("gap_fill.nc", "NETCDF4", {"z": Z, "x": X}, packed, fill=-1, **packing)
    netcdf("gap_missing.nc", "NETCDF3_64BIT_OFFSET", {"z": Z, "x": X}, packed, missing_value=-1, **packing)
    netcdf("gap_valid.nc", "NETCDF3_64BIT_DATA", {"z": Z, "x": X}, packed, valid_min=0, **packing)


def workbooks():
    book = openpyxl.Workbook()
    book.active.title = "Notes"
    book.active["A1"] = "Plate B, annealed"
    for name, values in [("Height", OTHER), ("Toughness", GC)]:
        sheet = book.create_sheet(name)
        sheet["B2"] = f"{name} of plate #2"
        for (row, column), value in np.ndenumerate(values):
            sheet.cell(row + 4, column + 2, value)
    book.save(FOLDER / "sheets.xlsx")
    book["Toughness"]["E6"] = "#DIV/0!"
    del book["Height"]
    book.save(FOLDER / "error_cell.xlsx")
    book = openpyxl.Workbook()
    for row in [list(PROFILE), ["MPa", "mm"], *zip(*PROFILE.values(), strict=True)]:
        book.active.append(row)
    book.save(FOLDER / "profile.xlsx")


def stored_for(orientation):
    """The pixels that Pillow shows as GREY under this orientation."""
    for pixels in [np.rot90(start, turns) for start in (GREY, GREY.T) for turns in range(4)]:
        picture = Image.fromarray(np.ascontiguousarray(pixels))
        picture.getexif()[274] = orientation
        if np.array_equal(ImageOps.exif_transpose(picture), GREY):
            return picture
    raise ValueError(orientation)


def pictures():
    for orientation in range(1, 9):
        picture = stored_for(orientation)
        picture.save(FOLDER / f"turned_{orientation}.png", exif=picture.getexif())
        tags = [(274, "H", 1, orientation)]
        kind = {"byteorder": "<>"[orientation % 2], "bigtiff": orientation > 4}
        tifffile.imwrite(FOLDER / f"turned_{orientation}.tif", np.array(picture), extratags=tags, **kind)
    tifffile.imwrite(FOLDER / "min_is_white.tif", 255 - GREY, photometric="miniswhite")
    tifffile.imwrite(FOLDER / "min_is_white_u32.tif", GREY.astype("u4") + 1, photometric="miniswhite")
    falling = np.tile(257 * np.arange(255, -1, -1, dtype="u2"), (3, 1))
    tifffile.imwrite(FOLDER / "palette.tif", 255 - GREY, photometric="palette", colormap=falling)
    with tifffile.TiffWriter(FOLDER / "pages.tif") as file:
        file.write(GREY[::4, ::4], subfiletype=1)
        file.write(255 - GREY)
        file.write(GREY)
    planes = np.stack([255 - GREY, GREY, GREY // 2])
    tifffile.imwrite(FOLDER / "planes.tif", planes, photometric="rgb", planarconfig="separate")
    gap = GAP.T[::-1]
    gdal = '<GDALMetadata><Item role="offset">50</Item><Item role="scale">0.5</Item></GDALMetadata>'
    packed = np.where(gap, -1, 2 * (GREY - 49.0)).astype("i2")
    tifffile.imwrite(
        FOLDER / "gap_gdal.tif", packed, extratags=[(42113, "s", 0, "-1"), (42112, "s", 0, gdal)]
    )
    Image.fromarray(np.dstack([GREY, np.where(gap, 0, 255).astype("u1")])).save(FOLDER / "gap_clear.png")
    Image.fromarray(GREY).save(FOLDER / "oblong.png", dpi=(254, 127))
    turned = stored_for(6)
    tags = [(274, "H", 1, 6)]
    tifffile.imwrite(FOLDER / "oblong_turned.tif", np.array(turned), resolution=(127, 254), extratags=tags)


def arrays():
    np.save(FOLDER / "stack.npy", np.dstack([OTHER, GC, OTHER]).astype("u1"))
    np.savez_compressed(FOLDER / "columns.npz", **POINTS)
    np.savez_compressed(FOLDER / "points.npz", np.column_stack([POINTS[key] for key in ("z", "x", "Gc")]))


for write in (matlab, hdf5, netcdfs, workbooks, pictures, arrays):
    write()
