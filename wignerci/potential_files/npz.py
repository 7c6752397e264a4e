"""NumPy's .npz, with the arrays x, y and values. Nothing is ever unpickled."""

import io

import numpy as np

from wignerci.potential_files.contents import MAX_FILE_BYTES, Column, Contents, gridded
from wignerci.runtime.arrays import Array
from wignerci.runtime.errors import InputError


def read_arrays(data: bytes) -> Contents:
    arrays = _unpacked(data)
    columns = [
        Column.headed(name, array.astype(float))
        for name, array in arrays.items()
        if array.dtype.kind in "fiu" and array.ndim
    ]
    axes = [c for letter in "xy" for c in columns if c.name.lower() == letter]
    values = [c for c in columns if c.name.lower() not in ("x", "y")]
    shapes = {c.heading: c.values.shape for c in columns}
    if axes and all(axis.values.ndim == 1 for axis in axes):
        grid = tuple(len(axis.values) for axis in axes)
        if fitting := [c for c in values if c.values.shape == grid]:
            return gridded(axes, fitting)
    fitting = [c for c in values if axes and all(a.values.shape == c.values.shape for a in axes)]
    if not fitting:
        raise InputError(
            f"needs real arrays x, y (in 2D), and values indexed [x, y]. It has {shapes}."
        )
    flat = [Column(c.values.ravel(), c.heading, c.name, c.unit) for c in axes + fitting]
    return Contents(flat[: len(axes)], flat[len(axes) :], list(range(1, len(fitting) + 1)))


def _unpacked(data: bytes) -> dict[str, Array]:
    too_large = InputError(
        f"unpacks to more than {MAX_FILE_BYTES // 2**20} MiB, which is the limit."
    )
    try:
        with np.load(io.BytesIO(data), allow_pickle=False) as archive:
            if "[Content_Types].xml" in archive.files or "mimetype" in archive.files:
                raise InputError("is a spreadsheet's own file. Save it as CSV.")
            if sum(entry.file_size for entry in archive.zip.infolist()) > MAX_FILE_BYTES:
                raise too_large
            arrays = {name: np.asarray(archive[name]) for name in archive.files}
    except InputError:
        raise
    except Exception as error:  # zipfile, its codecs and NumPy share no class for damaged data.
        cause = "it holds Python objects" if "pickle" in str(error) else error
        raise InputError(f"is not an .npz file of plain arrays: {cause}.") from error
    if 8 * sum(array.size for array in arrays.values()) > MAX_FILE_BYTES:
        raise too_large
    return arrays
