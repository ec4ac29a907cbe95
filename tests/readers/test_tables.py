import bz2
import gzip
import lzma

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import burgers

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def lines_of(rows, separator=",", spell=repr):
    return [separator.join(map(spell, row)) for row in np.asarray(rows).tolist()]


@pytest.fixture
def text(tmp_path):
    def write(*lines, name="data.csv", end="\n"):
        (tmp_path / name).write_text("\n".join(lines) + end, encoding="utf-8")
        return tmp_path / name

    return write


@settings(max_examples=80, derandomize=True, database=None, deadline=None)
@given(
    wide=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "mac-roman"]),
    dialect=st.sampled_from([",.", ", .", ";.", ";,", "\t.", "\t,", "   .", " ,", "|."]),
    form=st.sampled_from(["%.13f", "%.13e", "%+.13E", "D", '"%.13f"']),
    title=st.sampled_from([[], ["Équation de Burgers, série 2"], ["# a, b; c", "", "% 1 2 3"]]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    flags=st.tuples(*[st.booleans()] * 4),
)
def test_any_dialect_gives_the_same_modes(
    make_sample, tmp_path_factory, wide, encoding, dialect, form, title, newline, flags
):
    gaps, trailing, upper, last_newline = flags
    sample, separator, mark = make_sample(times=9, points=10), dialect[:-1], dialect[-1]

    def spell(value):
        written = f"{value:.13E}".replace("E", "D") if form == "D" else form % value
        return written.replace(".", mark)

    rows = np.column_stack([sample.t, sample.u]) if wide else sample.long
    header = separator.join(["time", *map(spell, sample.x)] if wide else ["t", "x", "u"])
    lines = [header.upper() if upper else header, *lines_of(rows, separator, spell)]
    lines = [line + separator * trailing for line in lines]
    if gaps:
        lines[4:4] = ["", separator * 2, "! restarted here"]
    path = tmp_path_factory.getbasetemp() / "table.txt"
    path.write_bytes((newline.join(title + lines) + newline * last_newline).encode(encoding))
    sample.check(path, 1e-11)


def frames(sample):
    wide = pd.DataFrame(sample.u, pd.Index(sample.t, name="t"), sample.x)
    long = pd.DataFrame(sample.long, columns=["t", "x", "u"])
    return {
        "a row for each time": (wide, {}),
        "a row for each point": (wide.T.rename_axis("x"), {}),
        "an empty corner": (wide.T.rename_axis(None), {}),
        "no corner": (wide, {"index_label": False, "sep": " "}),
        "a corner with both names": (wide.T.rename_axis("x\\t"), {}),
        "a number in the corner": (wide.rename_axis(0), {}),
        "x in the labels": (wide.rename(columns=lambda x: f"u(x={x!r})"), {}),
        "t in the labels": (wide.T.rename(columns=lambda t: f"t={t!r}").rename_axis("X"), {}),
        "a further column": (wide.assign(energy=1.0), {}),
        "row numbers": (wide.reset_index(), {}),
        "long, with row numbers": (long, {}),
        "long, shuffled": (long.sample(frac=1, random_state=0)[["u", "x", "t"]], {"index": False}),
        "long, with units": (
            long.set_axis(["Time (s)", "x [m]", "u (m/s)"], axis=1),
            {"sep": "\t"},
        ),
        "long, with words": (long.assign(solver="fd, v2", nu=0.02), {"index": False}),
        "long, no header": (long[["x", "t", "u"]], {"index": False, "header": False}),
    }


UNNAMED = {
    "an empty corner": {"axes": "xt"},
    "no corner": {"axes": "tx"},
    "a number in the corner": {"axes": "tx"},
    "long, no header": {"columns": "x,t,u"},
}


def test_every_layout_gives_the_same_modes(sample, tmp_path):
    for name, (frame, options) in frames(sample).items():
        frame.to_csv(tmp_path / f"{name}.csv", **options)
        sample.check(tmp_path / f"{name}.csv", **UNNAMED.get(name, {}))


@pytest.mark.parametrize("header", ["t x u", "t, x, u", "Columns: t [s]  x [m]  u(x,t)"])
def test_a_header_may_be_a_comment(header, sample, tmp_path):
    np.savetxt(tmp_path / "a.dat", sample.long, header=f"nu = 0.02, N = 16\n{header}")
    sample.check(tmp_path / "a.dat", viscosity=None)


@pytest.mark.parametrize(
    ("comment", "viscosity"),
    [
        ("ν = 0.01/pi", 0.01 / np.pi),
        ("nu = 1 / 50", 0.02),
        ("N=16 nu=0.02, L = 2 pi", 0.02),
        ("Viscosity = 2e-2;", 0.02),
        ("nu = 0,02", None),
        ("viscosity: 0.02", None),
        ("a run with nu = 0.02 and no force", None),
        ("N = 16, kinematic viscosity: 0.02 m^2/s; eddy viscosity: 0.5", None),
        ("nu=2^-3", None),
        ("nu = 10⁻¹", None),
        ("nu = 1 x 10^-1", None),
        ("nu = 2 × 10⁻²", None),
        ("nu = 10**-2", 0.01),
        ("nu = 2 * 0.01", 0.02),
        ("1/nu = 10", None),
        ("Re = 1 / nu = 10", None),
        ("log10(nu) = 2", None),
        ("N = 16, 2 nu = 0.1", None),
        ("pi*nu = 0.01", None),
        ("nu = 0.1 dx", None),
        ("nu = 5%", None),
        ("nu = 0.1 cm^2/s", None),
        ("nu = 0.1, 0.2", None),
        ("nu = 0.1 and 0.2", None),
        ("nu = 0.1, nu = 0.2", None),
        ("eddy viscosity = 0.1", None),
        ("eddy viscosity nu = 0.1", None),
        ("hyper-viscosity: 0.1", None),
        ("nu_t = 0.1", None),
        ("artificial nu = 0.1", None),
        ("bulk viscosity: 3", None),
        ("nu = 1e-2/Re", None),
    ],
)
def test_a_stated_viscosity_is_read_whole_or_not_at_all(comment, viscosity, sample, text, refused):
    path = text(f"# {comment}", "t,x,u", *lines_of(sample.long))
    if viscosity:
        assert burgers.read_field(path).viscosity == pytest.approx(viscosity)
    else:
        refused(path, "viscosity is not stated", viscosity=None)


def test_rounded_coordinates_give_the_exact_step_and_domain(make_sample, text):
    sample = make_sample(times=200)
    rows = [f"{t:.3f},{x:.3f},{u!r}" for t, x, u in sample.long.tolist()]
    sample.check(text("t,x,u", *rows))


def test_a_table_without_names_or_coordinates_is_not_guessed(sample, text, refused):
    path = text(*lines_of(sample.u))
    refused(path, "no usual names", 'axes="tx"')
    sample.check(path, axes="tx", delta=0.0125, length=2 * np.pi)
    path = text(*lines_of(np.column_stack([sample.long, sample.long[:, 2] ** 2])))
    refused(path, "columns=")
    sample.check(path, columns="t,x,u,energy")


@pytest.mark.parametrize("digits", ["%.3f", "%.17g"])
@pytest.mark.parametrize("has_times", [False, True])
def test_a_decaying_column_of_a_bare_matrix_is_not_taken_for_times(digits, has_times, tmp_path):
    t = 3 + 0.05 * np.arange(20)
    u = np.outer(np.exp(-0.1 * t), np.cos(np.arange(32) * np.pi / 16))
    np.savetxt(tmp_path / "u.txt", np.c_[t, u] if has_times else u, fmt=digits)
    data = burgers.read_field(tmp_path / "u.txt", 0.1, axes="tx", delta=0.05, length=2 * np.pi)
    np.testing.assert_allclose(data.field(32)[0], u, atol=1e-3)


def test_a_column_names_runs_of_unequal_length(sample, text):
    rows = lines_of(sample.long)
    path = text("run,t,x,u", *(f"b,{row}" for row in rows), *(f"a,{row}" for row in rows[:160]))
    assert burgers.read_field(path, 0.02).lengths.tolist() == [21, 10]


def test_a_file_for_each_snapshot_is_one_run(sample, text):
    paths = [
        text(f"# t = {t:.4f}", "x u", *lines_of(np.c_[sample.x, u], " "), name=f"{t}.dat")
        for t, u in zip(sample.t, sample.u, strict=True)
    ]
    sample.check(paths[::-1])


def test_modes_are_read_from_tables(sample, text):
    t, k = np.meshgrid(sample.t, [1, 2, 3, 4], indexing="ij")
    long = np.stack([t, k, sample.modes.real, sample.modes.imag], -1).reshape(-1, 4)
    sample.check(text("# L = 2 pi", "t,k,Re,Im", *lines_of(long)))
    header = ",".join(f"{part}_u{k}" for k in range(1, 5) for part in ("re", "im"))
    sample.check(
        text(f"t,{header}", *lines_of(np.c_[sample.t, sample.modes.view(float)])), length=2 * np.pi
    )
    matlab = lines_of(np.c_[sample.t, sample.modes], spell=lambda z: f"{z.real!r}{z.imag:+}i")
    sample.check(text("t,k=1,k=2,k=3,k=4", *matlab), length=2 * np.pi)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("0.025,0.0,", ["t = 0.025", "empty, NaN"]),
        ("0.025,0.0,NaN", ["t = 0.025", "empty, NaN"]),
        (",0.0,1.5", ["entry of t", "empty or NaN"]),
        ("0.025,0.0,*****", ["line 34, column 3", "'*****' is not a number"]),
        ("0.025,0.0,(0.5)", ["line 34, column 3", "not a number"]),
        ("#REF!,0.0,1.5", ["line 34, column 1", "not a number"]),
        ("0.025,0.0,1+1", ["line 34, column 3", "not a number"]),
        ("0.025,0.0", ["line 34 has 2 cells"]),
        ("0.025,0.0,1,5", ["line 34 has 4 cells"]),
        ('0.025,0.0,"1,500"', ["mixes decimal marks"]),
        ("0.0125,0.0,1.5", ["t = 0.0125", "repeated"]),
        ("", ["t = 0.025 has 15 of 16 points"]),
    ],
)
def test_a_bad_row_is_refused_with_its_place(row, words, sample, text, refused):
    rows = lines_of(sample.long)
    rows[32] = row
    refused(text("t,x,u", *rows), "data.csv", *words)


def test_a_column_of_words_is_not_a_field(sample, text, refused):
    refused(text("t,x,u", *(f"{row} m/s" for row in lines_of(sample.long))), "line 2, column 3")


def test_sizes_above_the_header_are_a_title(sample, text):
    sample.check(text("21 16 0.02", "t x u", *lines_of(sample.long, " ")))


@pytest.mark.parametrize("lost", [3, 9, 20, 45])
def test_a_cut_off_table_is_refused(lost, sample, text, refused):
    whole = "\n".join(["t,x,u", *lines_of(sample.long, spell="{:.8e}".format)])
    refused(text(whole[:-lost], end=""), "cut off")


@pytest.mark.parametrize("label", ["", "NaN", "n/a", "#DIV/0!", "about 0.0"])
def test_a_damaged_heading_does_not_shorten_the_domain(label, sample, text, refused):
    header = ",".join(["t", label, *map(repr, sample.x[1:].tolist())])
    refused(text(header, *lines_of(np.c_[sample.t, sample.u])), "heading", "unlike the others")


@pytest.mark.parametrize("length", [2 * np.pi, 1, 22])
@pytest.mark.parametrize("kept", [np.s_[:-1], np.s_[1:]])
def test_a_lost_column_does_not_shorten_the_domain(length, kept, sample, text, refused):
    x = length / (2 * np.pi) * sample.x[kept]
    path = text("t," + lines_of([x])[0], *lines_of(np.c_[sample.t, sample.u[:, kept]]))
    refused(path, "lack a point", f"the length {length:.6g};", "`length=")
    assert burgers.read_field(path, 0.02, length=length * 15 / 16).length == length * 15 / 16


@pytest.mark.parametrize(("length", "points"), [(1, 100), (20, 200)])
def test_a_lost_column_is_noticed_on_a_grid_of_short_decimals(
    length, points, sample, text, refused
):
    x = (length * np.arange(points) / points).round(2)
    u = np.outer(1 - sample.t, np.sin(2 * np.pi * x / length))
    whole = text("t," + lines_of([x])[0], *lines_of(np.c_[sample.t, u]))
    assert burgers.read_field(whole, 0.02).length == pytest.approx(length)
    cut = text("t," + lines_of([x[:-1]])[0], *lines_of(np.c_[sample.t, u[:, :-1]]))
    refused(cut, "lack a point")


def test_a_lost_column_is_noticed_also_where_u_is_level(sample, text, refused):
    x = sample.x[:-1]
    crest = np.outer(1 - sample.t, np.cos(x + 0.3))
    refused(text("t," + lines_of([x])[0], *lines_of(np.c_[sample.t, crest])), "lack a point")


def test_an_odd_length_alone_or_a_front_at_the_boundary_is_no_lost_column(sample, text):
    def length_of(x, u):
        path = text("t," + lines_of([x])[0], *lines_of(np.c_[sample.t, u]))
        return burgers.read_field(path, 0.02).length

    assert length_of(np.arange(16) / 17, sample.u) == pytest.approx(16 / 17)
    front = np.outer(1 - sample.t, np.tanh(3 * np.sin(sample.x + np.pi / 16)))
    assert length_of(sample.x, front) == 2 * np.pi


def test_only_units_are_skipped_below_the_header(sample, text, refused):
    header, rows = (
        ",".join(["t", *(f"x={x}" for x in sample.x)]),
        lines_of(np.c_[sample.t, sample.u]),
    )
    for unit in "-", "m/s":
        sample.check(text(header, ",".join([unit] * 17), *rows))
    refused(text(header, "0.0" + ",***" * 16, *rows[1:]), "line 2, column 2")
    refused(text(header, *rows[:3], "NaN," + rows[3].partition(",")[2]), "entry of t")


@pytest.mark.parametrize("heading", ["# t = {}", "time = {}", "# step = 3, t={}\nx u"])
def test_a_block_for_each_snapshot_is_one_run(heading, sample, text):
    blocks = [
        "\n".join([heading.format(t), *lines_of(np.c_[sample.x, u], " "), ""])
        for t, u in zip(sample.t, sample.u, strict=True)
    ]
    sample.check(
        text("# nu = 0.02", *blocks), viscosity=None, columns=None if "x u" in heading else "x,u"
    )


def test_blocks_without_times_take_the_given_step(sample, text):
    blocks = ["\n".join([*lines_of(np.c_[sample.x, u], " "), ""]) for u in sample.u]
    sample.check(text(*blocks), columns="x,u", delta=0.0125)


@pytest.mark.parametrize(("module", "suffix"), [(gzip, "gz"), (bz2, "bz2"), (lzma, "xz")])
def test_a_table_may_be_compressed(module, suffix, sample, text):
    path = text("t,x,u", *lines_of(sample.long), name=f"data.csv.{suffix}")
    path.write_bytes(module.compress(path.read_bytes()))
    sample.check(path)


@pytest.mark.parametrize("names", ["u_num,exact", "numerical,solution", "u_pred,usol"])
def test_a_reference_solution_is_not_taken_for_the_field(names, sample, text, refused):
    path = text(f"t,x,{names}", *lines_of(np.c_[sample.long, np.sin(sample.long[:, 1])]))
    refused(path, "could be any of", "variable=")
    sample.check(path, variable=names.split(",")[0])


def test_the_components_of_a_vector_are_not_runs(sample, text):
    t, x, u = sample.long.T
    rows = np.c_[t, u, 1e-9 * u, 0 * u, u**2, x, 0 * x, 0 * x]
    sample.check(text("Time,U:0,U:1,U:2,p,Points:0,Points:1,Points:2", *lines_of(rows)))


@pytest.mark.parametrize("numbers", [range(16), range(4, 68, 4)])
@pytest.mark.parametrize(
    ("title", "length"),
    [("L = 2 pi", 2 * np.pi), ("Lx=4π", 4 * np.pi), ("run length = 20", None), ("L = 2 km", None)],
)
def test_numbered_columns_take_a_stated_length(numbers, title, length, sample, text, refused):
    header = ",".join(["t", *(f"u{j}" for j in numbers)])
    path = text(f"# {title}", header, *lines_of(np.c_[sample.t, sample.u]))
    if length:
        assert burgers.read_field(path, 0.02).length == length
    else:
        refused(path, "`length=`")


def test_a_corner_that_names_the_wrong_axis_is_not_believed(make_sample, text, refused):
    wave = make_sample(times=60)
    wave.modes = wave.modes[0] * np.exp(2j * np.outer(wave.t, [1, -2, 3, 5]))
    path = text("x," + lines_of([wave.x])[0], *lines_of(np.c_[wave.t, wave.at(wave.x)]))
    refused(path, "`axes=`")
    wave.check(path, axes="tx")


@pytest.mark.parametrize("header", ["t (ms),x,u", "time_ms,x,u", "t,x,u\nms,m,m/s", "t/ms,x,u"])
def test_times_in_another_unit_need_the_step(header, sample, text, refused):
    path = text(header, *lines_of(sample.long * [1000, 1, 1]))
    refused(path, "is in ms", "`delta=`", time=header.split(",")[0])
    sample.check(path, delta=0.0125, time=header.split(",")[0])


@pytest.mark.parametrize("letter", "a1( =")
def test_a_very_long_word_in_the_header_does_no_harm(letter, sample, text):
    rows = [f"{row},0" for row in lines_of(sample.long)]
    sample.check(text("t,x,u,w" + 100_000 * letter + "z", *rows))
