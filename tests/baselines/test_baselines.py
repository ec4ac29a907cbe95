import nbformat
import numpy as np
import pytest
from nbformat.v4 import new_code_cell, new_notebook, new_output

from burgers import figures, notebook, studies
from burgers_book.building.chapter import Chapter
from burgers_book.filing.results import collected
from tests.baselines.refresh import DIRECTORY, baseline, path_of, smoke_chapters, tags_of
from tests.baselines.tolerance import agree, agree_within_errors, text_of


def test_every_chapter_has_a_baseline_of_its_present_code():
    chapters = smoke_chapters()
    assert set(DIRECTORY.glob("*.ipynb")) == set(map(path_of, chapters)), "run `make baselines`"
    for chapter in chapters:
        stored = nbformat.read(path_of(chapter), as_version=4).cells
        remedy = f"run `make baselines ARGS={chapter.name}`"
        assert [cell.source for cell in stored] == [cell.source for cell in chapter.code], remedy
        assert list(map(tags_of, stored)) == list(map(tags_of, chapter.code)), remedy


@pytest.mark.parametrize(
    ("stored", "fresh", "same"),
    [
        ("CFL: 0.137", "CFL: 0.138", True),
        ("residual 3e-16", "residual −1.2e−15", True),
        ("CFL: 0.137", "CFL: 0.139", False),
        ("c: 0.105 ± 0.090", "c: −0.105 ± 0.090", False),
        ("Gap 160", "Gap 161", False),
        ("σ = 0.2", "σ = 0.3", False),
        ("NAR is stable", "NAR is unstable", False),
        ("1.5 2.5", "1.5", False),
    ],
)
def test_only_rounding_may_change_a_reproducible_output(stored, fresh, same):
    assert agree(stored, fresh) == same


@pytest.mark.parametrize(
    ("stored", "fresh", "same"),
    [
        ("22.1 ± 1.3%", "25.0 ± 1.1%", True),
        ("8 | unstable | 0.50 ± 0.01", "8 | 9.0 ± 0.1 | 0.51 ± 0.01", True),
        ("(9.9 ± 0.5)e−6", "(1.01 ± 0.05)e−5", True),
        ("22.1 ± 1.3%", "55.0 ± 1.1%", False),
        ("8 | unstable | 0.50 ± 0.01", "8 | 9.0 ± 0.1 | −0.50 ± 0.01", False),
        ("error: 22.1 ± 1.3%", "error: nan ± nan%", False),
        ("error: 22.1 ± 1.3%", "error: –", False),
        ("k8: 0.221", "k8: –", False),
        ("[0.221 0.3]", "[0.221 nan]", False),
        ("error: 0.221", "error: ∞", False),
        ("error: 0.221", "", False),
        ("8 | – | 0.50", "8 | – | 0.57", True),
        ("8 | 0.20 | 0.50", "8 | – | –", False),
    ],
)
def test_a_chaotic_output_may_change_within_its_errors(stored, fresh, same):
    assert agree_within_errors(stored, fresh) == same


def test_what_rounding_changes_is_marked_and_so_are_later_counts():
    def printing(*texts):
        cells = [new_code_cell(outputs=[new_output("stream", text=text)]) for text in texts]
        return Chapter("chapter", new_notebook(cells=cells, metadata={"kernelspec": kernel}))

    kernel = {"name": "python3", "display_name": "Python 3"}
    first = printing("8 modes", "error 0.221", "3 blow-ups", "c = 0.1053")
    twin = printing("8 modes", "error 0.250", "3 blow-ups", "c = 0.1053")
    marked = ["chaotic" in cell.metadata for cell in baseline(first, twin).cells]
    assert marked == [False, True, True, False]


def figure_4(change_data=lambda bias: bias, change_figure=lambda figure: None):
    """Return the text of the paper's Figure 4, drawn from the stored results."""
    errors = studies.with_scatter(studies.stored("step_errors"), studies.stored("fit_scatter"))
    errors = errors.sel(modes=[8])
    figure = figures.spectrum_by_gap(errors.assign(spectrum_bias=change_data(errors.spectrum_bias)))
    change_figure(figure)
    with collected() as results:
        notebook.figure("spectrum", figure)
    return results.fresh["spectrum"]["text/plain"]


@pytest.fixture(scope="module")
def right_figure():
    return figure_4()


def test_the_baseline_holds_the_statistics_of_figure_4(right_figure):
    cells = nbformat.read(DIRECTORY / "deterministic-response.ipynb", as_version=4).cells
    assert any(agree(text_of(output), right_figure) for cell in cells for output in cell.outputs)


@pytest.mark.parametrize(
    "fault",
    [
        pytest.param({"change_data": lambda bias: -bias}, id="negated"),
        pytest.param({"change_data": lambda bias: 10 * bias}, id="tenfold"),
        pytest.param({"change_data": lambda bias: np.nan * bias}, id="nan"),
        pytest.param({"change_figure": lambda f: f.axes[0].invert_yaxis()}, id="inverted axis"),
        pytest.param({"change_figure": lambda f: f.set_figheight(3)}, id="squashed"),
    ],
)
def test_a_wrong_figure_fails_even_if_it_is_chaotic(right_figure, fault):
    wrong = figure_4(**fault)
    assert not agree(right_figure, wrong)
    assert not agree_within_errors(right_figure, wrong)


def test_only_a_chaotic_figure_may_change_by_a_fifth(right_figure):
    other_sample = figure_4(lambda bias: 1.2 * bias)
    assert not agree(right_figure, other_sample)
    assert agree_within_errors(right_figure, other_sample)
