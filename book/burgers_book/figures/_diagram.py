"""A diagram of one step of the NAR model."""

from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch, Patch

from ._style import BookFigure, Look, look, styled

_GIVEN: Look = {"facecolor": "0.95", "edgecolor": "0.45"}
_FITTED: Look = {"facecolor": "#D5E8F5", "edgecolor": look("derived")["color"]}
_HEIGHT = 0.62  # Of a box. All lengths are in inches.


class _Box(NamedTuple):
    words: str
    formula: str
    x: float
    y: float
    width: float
    is_fitted: bool = False

    @property
    def top(self) -> float:
        return self.y + _HEIGHT / 2

    @property
    def bottom(self) -> float:
        return self.y - _HEIGHT / 2

    @property
    def left(self) -> float:
        return self.x - self.width / 2

    @property
    def right(self) -> float:
        return self.x + self.width / 2


_STATE = _Box("the last state: $K$ modes", "$u^{n-1}$", x=2.9, y=4.4, width=3.6)
_SLOPE = _Box("slope of the truncation", "$R(u^{n-1})$", x=1.55, y=2.9, width=2.0)
_HIGH = _Box("guess of the high modes", r"$\tilde{u}^{\,n-1}$", x=4.3, y=3.4, width=2.2)
_EFFECT = _Box("their effect on the low", "$W$", x=4.3, y=2.4, width=2.2)
_CLOSURE = _Box(
    "closure", r"$\Phi = c^v u^{n-1} + c^R R + c^w W$", x=3.2, y=1.4, width=2.6, is_fitted=True
)
_NEXT = _Box("the next state", r"$u^n = u^{n-1} + δ\,[R + f + \Phi] + g$", x=2.9, y=0.4, width=3.0)
_FORCE = _Box("force", "$f$", x=0.55, y=0.4, width=0.9)
_NOISE = _Box("noise", "$g$", x=5.25, y=0.4, width=0.9, is_fitted=True)


@styled
def nar_step() -> Figure:
    """Draw how the paper's model, with a memory of one step, makes a state from the last one."""
    figure = BookFigure(figsize=(5.8, 5.1))
    axes = figure.subplots()
    axes.set(xlim=(0, 5.8), ylim=(0, 4.8))
    axes.set_axis_off()
    for box in _STATE, _SLOPE, _HIGH, _EFFECT, _CLOSURE, _NEXT, _FORCE, _NOISE:
        _draw_box(axes, box)

    _arrow_down(axes, _STATE, _SLOPE, x=_SLOPE.x)
    _arrow_down(axes, _STATE, _CLOSURE, x=_STATE.x)
    _arrow_down(axes, _STATE, _HIGH, x=_HIGH.x)
    _arrow_down(axes, _HIGH, _EFFECT, x=_HIGH.x)
    _arrow_down(axes, _EFFECT, _CLOSURE, x=_EFFECT.x)
    _arrow_down(axes, _SLOPE, _CLOSURE, x=2.2)
    _arrow_down(axes, _SLOPE, _NEXT, x=_SLOPE.x)
    _arrow_down(axes, _CLOSURE, _NEXT, x=_CLOSURE.x)
    _arrow(axes, (_FORCE.right, _NEXT.y), (_NEXT.left, _NEXT.y))
    _arrow(axes, (_NOISE.left, _NEXT.y), (_NEXT.right, _NEXT.y))

    kinds = [Patch(label="from the equation", **_GIVEN), Patch(label="fitted to data", **_FITTED)]
    figure.legend(handles=kinds, loc="outside lower center", ncols=2, fontsize=11)
    return figure


def _draw_box(axes: Axes, box: _Box) -> None:
    colors = _FITTED if box.is_fitted else _GIVEN
    corner = (box.left, box.bottom)
    rounded = "round,pad=0,rounding_size=0.08"
    axes.add_patch(FancyBboxPatch(corner, box.width, _HEIGHT, boxstyle=rounded, **colors))
    axes.text(box.x, box.y + 0.15, box.words, ha="center", va="center", fontsize=11)
    axes.text(box.x, box.y - 0.13, box.formula, ha="center", va="center", fontsize=12)


def _arrow_down(axes: Axes, upper: _Box, lower: _Box, x: float) -> None:
    _arrow(axes, (x, upper.bottom), (x, lower.top))


def _arrow(axes: Axes, start: tuple[float, float], end: tuple[float, float]) -> None:
    style = {"arrowstyle": "-|>", "color": "0.25", "shrinkA": 0, "shrinkB": 0, "mutation_scale": 14}
    axes.annotate("", xy=end, xytext=start, arrowprops=style)
