"""One tilted elliptical well in GaAs, written as each tool would write it."""

import io

import numpy as np

CENTRE, QUANTA, ANGLE = np.array([-9.0, 14.0]), np.array([3.0, 5.0]), 0.7
# ħ²/m* for m* = 0.067, in meV·nm².
ALPHA = 76.19964 / 0.067
X = 110 * np.sinh(np.linspace(-1, 1, 37)) / np.sinh(1)
Y = np.linspace(-90, 90, 31)


def well(x, y):
    """In meV."""
    u = np.cos(ANGLE) * (x - CENTRE[0]) + np.sin(ANGLE) * (y - CENTRE[1])
    v = np.cos(ANGLE) * (y - CENTRE[1]) - np.sin(ANGLE) * (x - CENTRE[0])
    return ((QUANTA[0] * u) ** 2 + (QUANTA[1] * v) ** 2) / (2 * ALPHA)


GRID = well(X[:, None], Y)
POINTS = np.column_stack([np.repeat(X, len(Y)), np.tile(Y, len(X)), GRID.ravel()])


def lines(rows, delimiter=" "):
    return "".join(delimiter.join(f"{x:.12g}" for x in row) + "\n" for row in rows)


def scattered():
    inner = np.random.default_rng(0).uniform([-110, -90], [110, 90], (1500, 2))
    outline = POINTS[(abs(POINTS[:, 0]) > 109) | (abs(POINTS[:, 1]) == 90), :2]
    points = np.concatenate([inner, outline, inner[:50]])
    rows = np.column_stack([points, -well(*points.T) / 1e3])
    return "% Dimension: 2\n% Length unit:   nm\n% x      y      V (V)\n" + lines(rows)


def comsol_csv():
    rows = POINTS * [1e-3, 1e-3, -1]
    rows[-1, 2] = np.nan
    return '% Date,"May 1, 9:00"\r\n% Length unit,µm\r\n% x,y,V (mV)\r\n' + lines(rows, ",")


def comsol_grid():
    head = "% Model: a.mph\n% Length unit: nm\n% Grid\n" + lines([X, Y, [-50]])
    return head + "% Data\n% T (K)\n" + lines(GRID.T) + "% Data\n% V (V)\n" + lines(-GRID.T / 1e3)


def comsol_sections():
    head = "% Length unit: nm\n% Coordinates\n" + lines(POINTS[:, :2])
    return head + "% Elements (triangles)\n1 2 3\n% Data (V (mV))\n" + lines(-POINTS[:, 2:])


def spreadsheet():
    rows = lines(POINTS[::-1], ";").replace(".", ",")
    return "\ufeffA title;;\n;;\nX (nm);Y (nm);Energy (meV)\n" + rows + ";;\n"


def bordered(corner, delimiter=","):
    return corner + delimiter + lines([X, *np.column_stack([Y, GRID.T / 1e3])], delimiter)


def field(binary=False):
    """The header, and the files beside it."""
    kind, skip = ("binary", 8 * GRID.size) if binary else ("ascii", GRID.size)
    header = (
        f"# AVS/Express field file\n#\nndim = 2\ndim1 = {len(X)}\ndim2 = {len(Y)}\nnspace = 2\n"
        "veclen = 2\ndata = double\nfield = rectilinear\nlabel = HH[eV]\nlabel = Gamma[eV]\n\n"
        f"variable 1 file=a.dat filetype={kind} skip=0 offset=0 stride=1\n"
        f"variable 2 file=a.dat filetype={kind} skip={skip} offset=0 stride=1\n"
        "coord 1 file=a.coord filetype=ascii skip=0 offset=0 stride=1\n"
        f"coord 2 file=a.coord filetype=ascii skip={len(X) + 1} offset=0 stride=1\n"
    )
    values = np.concatenate([-GRID.T.ravel(), GRID.T.ravel() / 1e3])
    data = values.tobytes() if binary else lines(values[:, None])
    return {"v": header, "a.dat": data, "a.coord": lines(X[:, None]) + "\n" + lines(Y[:, None])}


def field_in_one_file():
    header = (
        f"# AVS/Express field file\nndim   = 2\ndim1   =  {len(X)}\ndim2   =  {len(Y)}\n"
        "data   = float\nfield  = rectilinear\nlabel  = cb[meV]\n"
        f"variable  1  file = old.fld  filetype = ascii  skip =  {10 + len(X) + len(Y)}\n"
        "coord  1  file = old.fld  filetype = ascii  skip =  10\n"
        f"coord  2  file = old.fld  filetype = ascii  skip =  {10 + len(X)}\n"
    )
    return header + lines(np.concatenate([X, Y, GRID.T.ravel()])[:, None])


def arrays(**contents):
    np.savez(buffer := io.BytesIO(), **contents)
    return buffer.getvalue()


NM_MEV, NM_EV = ({"length_unit": "nm", "value_unit": unit} for unit in ("meV", "eV"))
HEADED = "x (nm),y (nm),E (meV)\n"
# The contents of the file "v" or of several, and the keys that the spec must add.
LAYOUTS = {
    "scattered": (scattered(), {}),
    "comsol csv": (comsol_csv(), {}),
    "comsol grid": (comsol_grid(), {"column": "V"}),
    "comsol sections": (comsol_sections(), {}),
    "spreadsheet": (spreadsheet(), {}),
    "bordered": (bordered("0"), NM_EV),
    "bordered, empty corner": (bordered(""), NM_EV),
    "bordered, blanks": (bordered("", " "), NM_EV),
    "bordered, label": (bordered("y\\x", "\t"), NM_EV),
    "npz": (arrays(x=X, y=Y, values=GRID), NM_MEV),
    "plain columns": (lines(POINTS), NM_MEV),
    "numbered column": (lines(POINTS[:, [0, 1, 0, 2]]), NM_MEV | {"column": 4}),
    "remarks": (HEADED.replace("\n", ",note\n") + lines(POINTS, ",").replace("\n", ",ok\n"), {}),
    "both decimal marks": (
        "".join(f"{a:.9f};{b};{c}\n".replace(".", ",", 1) for a, b, c in POINTS),
        NM_MEV,
    ),
    "y before x": ("y/nm x/nm E/meV\n" + lines(POINTS[:, [1, 0, 2]]), {}),
    "a cut at one z": ("x[nm] y[nm] z[nm] E[meV]\n" + lines(np.insert(POINTS, 2, 7, axis=1)), {}),
    "a row of units": ("x\ty\tE\nnm\tnm\tmeV\n" + lines(POINTS, "\t"), {}),
    "utf-16, unicode minus": ((HEADED + lines(POINTS, ",")).replace("-", "−").encode("utf-16"), {}),
    "fortran": (
        "".join(f"{a:.11E} {b:.11E} {c:.11E}\r" for a, b, c in POINTS).replace("E", "D"),
        NM_MEV,
    ),
    "fld": (field(), {"column": "gamma", "length_unit": "nm"}),
    "fld, binary": (field(binary=True), {"column": 2, "length_unit": "nm"}),
    "fld in one file": (field_in_one_file(), {"length_unit": "nm"}),
}
