import base64
import json
import math

import pandas as pd
import pytest
import xarray as xr
from matplotlib.animation import FuncAnimation
from matplotlib.figure import Figure

from burgers import notebook, studies
from burgers_book.filing.results import HOLDERS


@pytest.fixture
def shown(monkeypatch):
    views = []
    monkeypatch.setattr("IPython.display.display", lambda view, **_: views.append(view))
    return views


@pytest.mark.parametrize(
    ("value", "error", "options", "text"),
    [
        (0.2214, 0.0132, {"percent": True}, "22.1 ± 1.3%"),
        (-0.10532, 0.0051, {}, "−0.105 ± 0.005"),
        (-0.0001, 0.04, {}, "0.00 ± 0.04"),
        (1.234e-6, 5e-8, {}, "(1.23 ± 0.05)e−6"),
        (0.10855, 0.00025, {"percent": True}, "10.9 ± 0.1%"),
        (0.10855, 0.00025, {"percent": True, "digits": 5}, "10.855 ± 0.025%"),
        (0.2214, 0.0132, {"percent": True, "digits": 2}, "22 ± 1%"),
        (1.23456e-6, 1e-11, {}, "(1.23 ± 0.01)e−6"),
        (1234.5, 120, {}, "1234 ± 120"),
        (0.13712, None, {}, "0.137"),
        (0.13712, math.nan, {"digits": 2}, "0.14"),
        (0.02, 0.0, {}, "0.02"),
        (0.07, None, {"percent": True}, "7%"),
        (0.99996, None, {}, "1.00"),
        (2000, None, {}, "2000"),
        (1.3e9, None, {}, "1.3e9"),
        (math.nan, 1.0, {}, "–"),
        (math.inf, None, {}, "∞"),
    ],
)
def test_a_number_shows_the_digits_that_mean_something(value, error, options, text):
    assert notebook.formatted(value, error, **options) == text


def test_jupyter_shows_numbers_and_sentences_with_their_keys(shown):
    notebook.number("error", 0.25, percent=True)
    notebook.text("verdict", "It\n holds.")
    assert shown == [{"text/plain": "error: 25%"}, {"text/plain": "verdict: It holds."}]


def test_a_table_shows_its_named_index_and_labels_the_stored_one(shown):
    frame = pd.DataFrame({"K": [8], "σ": [0.2], "error": [0.12345]}).set_index(["K", "σ"])
    notebook.table("errors", frame, stored=frame.reset_index(drop=True))
    texts = [view["text/plain"] for view in shown]
    assert texts == [
        "This run",
        "K | σ | error\n8 | 0.2 | 0.123",
        "Stored, paper scale",
        "error\n0.123",
    ]


def test_an_animation_becomes_a_gif(shown):
    figure = Figure(figsize=(0.5, 0.5))
    notebook.figure("film", FuncAnimation(figure, figure.set_facecolor, ["red", "blue"]))
    assert base64.b64decode(shown[-1]["image/gif"]).startswith(b"GIF")


@pytest.mark.parametrize("name", ["../claims.json", "index.html", ".json", "a/b.json"])
def test_only_a_plain_json_file_can_be_published(name):
    with pytest.raises(ValueError, match="plain file name"):
        notebook.publish(name, [])


@pytest.fixture
def found():
    values = xr.DataArray([[0.01, math.nan], [-0.25, 0.125]], dims=["gap", "k"])
    errors = xr.DataArray([[0.003, 0.04], [math.nan, 0.005]], dims=["k", "gap"])
    names = "spectrum", "ks", "acf"
    return xr.Dataset(dict.fromkeys(names, values) | {f"{name}_se": errors for name in names})


def test_an_entry_is_the_largest_in_size_with_its_own_error(found):
    assert notebook.entry(found, "ks") == "−0.25 ± 0.04"
    assert notebook.entry(found.isel(k=1), "ks", percent=True) == "12.5 ± 0.5%"
    assert notebook.entry(found.isel(k=0, gap=0), "acf", percent=False) == "0.010 ± 0.003"
    assert notebook.entry(found.isel(k=[1], gap=0), "acf") == "–"


def test_only_the_relative_errors_are_in_per_cent(found, shown):
    row = {"spectrum": "−25 ± 4%", "K-S": "−0.25 ± 0.04", "ACF": "−25 ± 4%"}
    assert notebook.error_row(found) == row
    notebook.quote("worst", found, "acf")
    assert shown == [{"text/plain": "worst: −25 ± 4%"}]


@pytest.mark.parametrize(
    ("values", "text"),
    [([3.44, math.nan, -0.123], "−0.12 to 3.4"), ([1.51, 1.49], "1.5"), ([0.1999, 0], "0 to 0.20")],
)
def test_a_span_rounds_both_ends(values, text, shown):
    notebook.span("range", xr.DataArray(values))
    assert shown == [{"text/plain": f"range: {text}"}]


def test_a_sample_reads_attributes_and_variables(shown):
    fresh = xr.Dataset({"runs": ("k", [16, 8, 16, math.nan])}, attrs={"duration": 12.5})
    notebook.sample("size", fresh, xr.Dataset(attrs={"runs": 128, "duration": 2000.0}))
    expected = "size: 8 or 16 runs of T = 12.5 (stored: 128 runs of T = 2000)"
    assert shown == [{"text/plain": expected}]


def test_tabs_tell_tables_from_figures(shown):
    notebook.tabs("sums", lambda x, y: pd.DataFrame({"sum": [x + y]}), 1, 2, 10)
    notebook.tabs("blank", lambda size: Figure(figsize=(size, size)), 0.5, 0.6)
    texts = [view["text/plain"] for view in shown[1::2]]
    sizes = ["<figure blank, 0.5 by 0.5 inches>", "<figure blank, 0.6 by 0.6 inches>"]
    assert texts == ["sum\n11", "sum\n12", *sizes]


@pytest.fixture
def held():
    notebook.hold()
    yield
    HOLDERS.clear()


def at_viscosity(value):
    return xr.Dataset(attrs={"settings": json.dumps({"scale": "quick", "viscosity": value})})


def test_a_result_is_headed_by_the_settings_that_it_carries(shown, held):
    notebook.tabs("old", lambda result: "stale", at_viscosity(0.05), at_viscosity(0.02))
    notebook.tabs("new", lambda result: "fresh", at_viscosity(0.1), at_viscosity(0.02))
    assert shown == []
    notebook.show("old", "new")
    assert [view["text/plain"] for view in shown[:5]] == [
        "This run, scale = quick, viscosity = 0.05",
        "stale",
        "This run, scale = quick, viscosity = 0.1",
        "fresh",
        "Stored, paper scale",
    ]


def test_results_that_are_shown_together_are_headed_by_the_settings_of_each(shown, held):
    mixed = [at_viscosity(0.05), at_viscosity(0.1), at_viscosity(0.1)]
    notebook.tabs("mixed", lambda results: "words", mixed, [at_viscosity(0.02)])
    notebook.show("mixed")
    stale, fresh = shown[0]["text/plain"].split("; and ")
    assert stale.endswith("viscosity = 0.05")
    assert fresh.endswith("viscosity = 0.1")


def test_an_error_says_if_it_rests_on_the_survivors_of_a_blow_up():
    found = xr.Dataset({"survival": ("gap", [1, 0.25])}, {"gap": [5, 160]})
    for name in "spectrum", "ks", "acf":
        found = found.assign({name: 0.4 + 0 * found.gap, f"{name}_se": 0.05 + 0 * found.gap})
    expected = ["40 ± 5%", "40 ± 5% (75% lost)"]
    assert notebook.entries(found, "spectrum", ["gap"], [])[""].tolist() == expected
    assert [notebook.error_row(found.sel(gap=gap))["spectrum"] for gap in (5, 160)] == expected


def test_a_picture_belongs_to_the_cell_that_draws_it(shown, held):
    notebook.tabs("blank", lambda result: Figure((1, 1)), at_viscosity(0.1), at_viscosity(0.02))
    assert ["image/png" in view for view in shown] == [False, True, False, True]
    assert "viscosity = 0.1" in shown[0]["text/plain"]
    shown.clear()
    notebook.show("blank")
    assert not any("image/png" in view for view in shown)


def test_a_run_saves_its_own_datasets_and_not_the_stored_ones(found, tmp_path):
    stored = studies.stored("step_errors").sel(modes=8)
    notebook.save({"found": found, "_": found, "stored": stored, "gap": 5}, tmp_path / "run")
    assert [path.name for path in (tmp_path / "run").iterdir()] == ["found.nc"]
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "run" / "found.nc"), found)


def test_a_key_that_was_not_filed_is_refused(held):
    with pytest.raises(ValueError, match="run the cells above"):
        notebook.show("nothing")
