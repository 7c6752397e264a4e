"""A table means the same however it is saved, and a damaged file gets our own error."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.mutations import ROUNDS, count_accepted
from tests.potential_files.layouts import LAYOUTS, NM_MEV
from wignerci.runtime.errors import InputError
from wignerci.spec.reading import spec_from

X, Y = np.array([-2000, -1.5, -0.125, 1, 2000]), np.array([-3, -0.5, 0.25, 1.125, 2, 3])
VALUES = np.round(np.sin(X[:, None] + 2 * Y) * 10.0 ** (np.arange(6) - 2), 5)


def read(folder, keys, half_width=None):
    tables = {
        "system": {"dimension": 2, "electrons": 1},
        "material": {"name": "GaAs"},
        "mesh": {"nodes": 3} | ({"half_width": half_width} if half_width else {}),
        "potential": {"file": "v", **keys},
    }
    return spec_from(tables, folder, {}).samples


@st.composite
def saved_tables(draw):
    def pick(*options):
        return draw(st.sampled_from(options))

    delimiter, minus, mark = pick(",", ", ", ";", "\t", " ", "   ", "|"), pick(*"-−–"), pick(*".,")
    form, power = pick("{:.9g}", "{:.5f}", "{:.9E}"), pick(*"EeDd")
    quoted = '"{}"' if (mark == "," and "," in delimiter) or draw(st.booleans()) else "{}"

    def cell(x):
        text = form.format(x).replace("E", power).replace(".", mark).replace("-", minus)
        return quoted.format(text)

    if draw(st.booleans()):
        corner = pick("0", "", "y\\x")
        rows = [[corner, *map(cell, X)]]
        rows += [map(cell, row) for row in np.column_stack([Y, VALUES.T])]
        keys, width = NM_MEV, len(X) + 1
    else:
        order = draw(st.permutations(range(3)))
        names = [pick(str, str.upper)(name) for name in ("x (nm)", "y[nm]", "Band_edge/meV")]
        points = [(x, y, VALUES[i, j]) for i, x in enumerate(X) for j, y in enumerate(Y)]
        points = points[:: pick(1, -1)]
        rows = [[names[k] for k in order], *([cell(point[k]) for k in order] for point in points)]
        keys, width = pick({}, {"column": "band-edge"}), 3
    lines = [delimiter.join(row) for row in rows]
    padding = delimiter * (width - 1)
    for _ in range(draw(st.integers(0, 3))):
        lines.insert(pick(1, 2, 4, len(lines)), pick("", "  ", padding, "# one more remark"))
    title = pick("Größe", "The well, in 2D", "Potential (meV)", "Run 7 of the gated dot")
    lines[:0] = pick([], [title], [title + padding, padding], [f"# {title}", ""])
    text = "\n".join(lines).replace("\n", pick("\n", "\r\n", "\r"))
    encodings = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", *["cp1252"] * (minus != "−")]
    return text.encode(pick(*encodings)), keys


@settings(
    max_examples=300,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(saved_tables())
def test_every_way_of_saving_a_table_gives_the_same_numbers(tmp_path, saved):
    (tmp_path / "v").write_bytes(saved[0])
    samples = read(tmp_path, saved[1])
    for found, expected in zip((*samples.coordinates, samples.values), (X, Y, VALUES), strict=True):
        np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1\t2\t950\n1\t3\t1,200\n", "line 2: in 1,200, the decimal mark is not clear"),
        ('1,2,3.5\n1,3,"1,200.5"\n', "line 2: in 1,200.5, the decimal mark"),
        ("1,2,3\n#DIV/0!,3,4\n", 'line 2: "#DIV/0!" is not a number'),
        ("x,y,v,w\n1,2,3,n/a\n1,3,4,5\n1,4,5,n/a\n", 'line 2: "n/a" is not a number'),
        ("x;y;v;w\n1;2;3;4 meV\n1;3;4;5 meV\n", 'line 2: "4 meV" is not a number'),
    ],
)
def test_a_doubtful_cell_is_refused_with_its_line(tmp_path, text, message):
    (tmp_path / "v").write_text(text)
    with pytest.raises(InputError, match=message):
        read(tmp_path, NM_MEV)


@pytest.mark.parametrize("seed", ROUNDS)
def test_a_damaged_file_is_read_or_refused(seed, tmp_path):
    def files_of(name):
        contents = LAYOUTS[name][0]
        files = contents if isinstance(contents, dict) else {"v": contents}
        return {file: x.encode() if isinstance(x, str) else x for file, x in files.items()}

    def read_damaged(name, data):
        for file, contents in (files_of(name) | {"v": data}).items():
            (tmp_path / file).write_bytes(contents)
        samples = read(tmp_path, LAYOUTS[name][1], [95, 80] if len(data) % 2 else None)
        assert np.isfinite(samples.values).all()

    originals = {name: files_of(name)["v"] for name in LAYOUTS}
    assert 0 < count_accepted(read_damaged, originals, seed, 400) < 400
