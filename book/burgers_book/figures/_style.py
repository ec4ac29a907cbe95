"""The look that all figures share: colours, panels, error bands and the mark of instability."""

import functools
import io
import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, ParamSpec, TypeVar

import matplotlib as mpl
import matplotlib.style
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator
from matplotlib.transforms import offset_copy
from numpy.typing import ArrayLike

Look = dict[str, Any]
Facets = tuple[Figure, list[tuple[Axes, xr.Dataset]]]
_Arguments = ParamSpec("_Arguments")
_Drawn = TypeVar("_Drawn")

STYLE_SHEET = Path(__file__).with_name("burgers.mplstyle")
WIDTH = 7.2  # Of the book's column, in inches.
PAPERS_FORMS = "derived", "printed"
MODES_IN_A_ROW = 4


class BookFigure(Figure):
    """A figure that Jupyter shows as a picture, although pyplot does not know of it."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        save(self, image)
        return image.getvalue()


class _Traits(NamedTuple):
    label: str
    color: str
    linestyle: Any
    marker: str


_MODELS = {
    "truth": _Traits("full model", "#000000", "-", "o"),
    "derived": _Traits("NAR, derived", "#0072B2", "--", "s"),
    "printed": _Traits("NAR, printed", "#CC79A7", (0, (1, 1)), "D"),
    "galerkin": _Traits("truncation", "#D55E00", "-.", "^"),
    "nonlinear_galerkin": _Traits("nonlinear Galerkin", "#E69F00", (0, (4, 1, 1, 1, 1, 1)), "v"),
    "extended": _Traits("NAR, extended", "#009E73", (0, (7, 1.5)), "P"),
    "eddy_viscosity": _Traits("eddy viscosity", "#999933", (0, (2, 2)), "X"),
    "coarse": _Traits("full model, coarse grid", "#777777", (0, (1, 2)), "h"),
}
_MARKERS = "os^DvPXh<>"
_TITLES = {
    "heading": "{}",
    "modes": "$K$ = {}",
    "sigma": "$σ$ = {:g}",
    "spacing": "Δx = {}",
    "model": "{}",
    "gap": "Gap {}",
    "k": "$k$ = {}",
    "M": "$M$ = {}",
    "start": "from {}",
}
_STRIP: Look = {"color": "0.9", "linewidth": 7, "solid_capstyle": "butt", "zorder": 0}
_CROSS: Look = {"marker": "x", "markersize": 4, "markeredgewidth": 1.3, "linestyle": ""}


def styled(draw: Callable[_Arguments, _Drawn]) -> Callable[_Arguments, _Drawn]:
    """Run a figure function under the style sheet, leaving the caller's settings as they were."""

    @functools.wraps(draw)
    def draw_in_style(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Drawn:
        with matplotlib.style.context(STYLE_SHEET):
            return draw(*args, **kwargs)

    return draw_in_style


@styled
def save(figure: Figure, path: str | Path | io.BytesIO) -> None:
    """Write `figure` to a file in the book's style, which a plain `savefig` would partly lose."""
    figure.savefig(path)


def look(model: str, *, markers: bool = False, **changes: Any) -> Look:
    """Return the label, colour and line style that `model` has in every figure."""
    traits = _MODELS[model]._asdict()
    if not markers:
        traits["marker"] = ""
    return traits | changes


def family(labels: Iterable[str]) -> list[Look]:
    """Return a look for each member of an ordered family, such as Gaps: from dark to light."""
    names = list(labels)
    colors = mpl.colormaps["viridis"](np.linspace(0, 0.85, len(names)))
    return [
        {"label": name, "color": tuple(color), "marker": _MARKERS[rank % len(_MARKERS)]}
        for rank, (name, color) in enumerate(zip(names, colors, strict=True))
    ]


def panels(
    titles: Sequence[str], *, columns: int = 2, height: float = 2.5, **shared: Any
) -> tuple[Figure, list[Axes]]:
    """Return a figure with a panel for each title, lettered (a), (b), … along its rows.

    `height` is that of one row, in inches; `shared` takes `sharex` and `sharey`.
    """
    columns = min(columns, len(titles))
    rows = math.ceil(len(titles) / columns)
    figure = BookFigure(figsize=(WIDTH, height * rows + 0.4))
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in range(len(titles), len(axes)):
        axes[spare].remove()
        axes[spare - columns].tick_params(labelbottom=True)
    for rank, title in enumerate(titles):
        axes[rank].set_title(f"({_letter(rank)}) {title}" if len(titles) > 1 else title)
    return figure, axes[: len(titles)]


def parts(result: xr.Dataset, *dimensions: str) -> list[tuple[str, xr.Dataset]]:
    """Return the title and the part of `result` at each combination of labels; k ends at K."""
    titled = []
    for labels in itertools.product(*(result[name].values for name in dimensions)):
        at = dict(zip(dimensions, labels, strict=True))
        title = ", ".join(words.format(at[name]) for name, words in _TITLES.items() if name in at)
        if "modes" in at and "k" in result.dims:
            at["k"] = slice(at["modes"])
        titled.append((title, result.sel(at)))
    return titled


def facets(
    result: xr.Dataset, dimensions: Sequence[str] = ("modes", "sigma"), **layout: Any
) -> Facets:
    """Return a figure, and a panel for each of the `parts` of `result`, with that part."""
    titles, selections = zip(*parts(result, *dimensions), strict=True)
    layout.setdefault("columns", 2 if result.sizes[dimensions[-1]] % 3 else 3)
    figure, axes = panels(titles, **layout)
    return figure, list(zip(axes, selections, strict=True))


def members(result: xr.Dataset, dimension: str) -> list[tuple[Look, xr.Dataset]]:
    """Return the `parts` of `result` along one dimension, each with its look in that `family`."""
    titles, selections = zip(*parts(result, dimension), strict=True)
    return list(zip(family(titles), selections, strict=True))


def mode_panels(block: SubFigure, modes: Sequence[int], x_label: str, y_label: str) -> list[Axes]:
    """Fill a part of a figure with a small panel for each mode."""
    columns = min(len(modes), MODES_IN_A_ROW)
    rows = math.ceil(len(modes) / columns)
    drawn = []
    for rank, k in enumerate(modes):
        axes = block.add_subplot(rows, columns, rank + 1, title=f"$k$ = {k}")
        axes.set_xlabel(x_label if rank >= len(modes) - columns else "")
        axes.set_ylabel(y_label if rank % columns == 0 else "")
        axes.locator_params(nbins=4)
        drawn.append(axes)
    return drawn


def band(axes: Axes, x: ArrayLike, value: ArrayLike, error: ArrayLike, **line: Any) -> Line2D:
    """Draw a line within a band of one standard error on either side."""
    x = np.asarray(x)
    value = np.asarray(value)
    error = np.asarray(error)
    (drawn,) = axes.plot(x, value, **line)
    axes.fill_between(x, value - error, value + error, color=drawn.get_color(), alpha=0.2, lw=0)
    return drawn


def log_axis(axis: Axis, ticks: ArrayLike | None = None, subs: Sequence[int] = (1, 2, 5)) -> None:
    """Make an axis logarithmic, with plain numbers at `ticks`, or else at `subs` in each decade."""
    axis.axes.set(**{f"{axis.axis_name}scale": "log"})  # type: ignore[attr-defined]
    axis.set_major_locator(LogLocator(subs=subs))
    if ticks is not None:
        axis.set_ticks(ticks)
    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(NullLocator())


def gap_axis(axes: Axes, ticks: ArrayLike) -> None:
    """Make x the Gap, on a logarithmic scale."""
    log_axis(axes.xaxis, ticks)
    axes.set_xlabel("Gap")


def mode_axis(axes: Axes) -> None:
    """Make x the number of the mode, which is its wavenumber only at the length 2π."""
    axes.xaxis.set_major_locator(MaxNLocator(9, integer=True, min_n_ticks=1))
    axes.set_xlabel("mode $k$")


def percent(share: float, _position: object = None) -> str:
    """Return the label of a tick."""
    return f"{round(100 * share, 9):zg}%".replace("-", "−")


def mark_unstable(axes: Axes, x: ArrayLike, *, color: Any = "black", row: int = 0) -> None:
    """Put a cross over each `x`, on a grey strip above the panel. Each model takes a `row`."""
    places = np.atleast_1d(x)
    if not places.size:
        return
    height = 6 + 7 * row  # In points above the panel.
    raised = functools.partial(offset_copy, fig=axes.figure, y=height, units="points")  # type: ignore[arg-type]
    strip = Line2D([0, 1], [1, 1], transform=raised(axes.transAxes), clip_on=False, **_STRIP)
    axes.add_artist(strip)
    above = raised(axes.get_xaxis_transform())
    axes.plot(places, np.ones(places.shape), transform=above, clip_on=False, color=color, **_CROSS)
    axes.update_datalim([(place, 1) for place in places], updatey=False)
    axes.plot([], [], color="black", label="blow-up (on the grey strip)", **_CROSS)
    title = axes.get_title(mpl.rcParams["axes.titlelocation"])
    axes.set_title(title, pad=height + 7)


def legend(figure: Figure, *, columns: int = 4) -> Figure:
    """Return the figure with one legend below its panels, which has each label once."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=columns)
    return figure


def _letter(rank: int) -> str:
    """Return a, b, …, z, and then aa, bb, …"""
    rounds, place = divmod(rank, 26)
    letter = chr(ord("a") + place)
    return letter.ljust(rounds + 1, letter)
