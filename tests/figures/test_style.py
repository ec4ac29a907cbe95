import matplotlib as mpl
import pytest
import xarray as xr

from burgers import figures
from burgers_book.figures._style import _MODELS, facets, legend, look, mark_unstable, panels, styled


def test_models_differ_in_colour_and_in_line_style():
    for trait in "color", "linestyle", "label":
        assert len({look(model)[trait] for model in _MODELS}) == len(_MODELS)


def test_the_style_holds_only_while_a_figure_is_made():
    before = mpl.rcParams["font.size"]
    assert styled(lambda: mpl.rcParams["font.size"])() != before
    assert mpl.rcParams["font.size"] == before


@pytest.mark.parametrize(("modes", "sigmas"), [([8, 2], [1, 0.2]), ([2, 4, 8], [0.5])])
def test_each_setting_has_one_lettered_panel(modes, sigmas):
    figure, drawn = facets(xr.Dataset(coords={"modes": modes, "sigma": sigmas}))
    axes = [panel for panel, _ in drawn]
    assert figure.axes == axes
    assert len(axes) == len(modes) * len(sigmas)
    assert axes[0].get_title().startswith(f"(a) $K$ = {modes[0]}")


def test_the_legend_names_instability_once():
    figure, axes = panels(["one", "two"])
    for panel in axes:
        panel.plot([1, 2], **look("truth"))
        mark_unstable(panel, [1])
    legend(figure)
    labels = [text.get_text() for text in figure.legends[0].texts]
    assert labels == ["full model", "blow-up (on the grey strip)"]


def test_blow_ups_are_marked_between_the_panel_and_its_title():
    figure, (panel,) = panels(["one"])
    panel.plot([1, 2], [5, 6])
    mark_unstable(panel, [4], row=1)
    figure.draw_without_rendering()
    cross, frame = panel.lines[2].get_window_extent(), panel.get_window_extent()
    assert frame.y1 < cross.y0 < cross.y1 < panel.title.get_window_extent().y0
    assert frame.x0 < cross.x0 < cross.x1 < frame.x1 and panel.get_ylim()[0] > 4


def test_a_figure_shows_its_present_state_as_the_value_of_a_cell():
    figure = figures.nar_step()
    before = figure._repr_png_()
    figure.suptitle("edited")
    assert before.startswith(b"\x89PNG") and figure._repr_png_() != before
