"""A figure or an animation as an image, with the words that stand for it."""

import base64
import io
import tempfile
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.animation import Animation
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ..figures._style import STYLE_SHEET
from ..filing.results import Views
from ._figure_text import figure_text, panel_statistics

Drawn = Figure | Animation


def picture(key: str, drawn: Drawn) -> tuple[Views, float]:
    """Return the image with its text, and a checksum of the text's numbers before rounding."""
    # Ticks are made when a figure is drawn, so the style sheet is needed here too.
    with matplotlib.style.context(STYLE_SHEET):
        views = _png(drawn) if isinstance(drawn, Figure) else _gif(drawn)
    still: Any = getattr(drawn, "_fig", drawn)  # An animation is described by its last frame.
    panels = panel_statistics(still)
    views["text/plain"] = figure_text(key, still, panels)
    return views, float(sum(sum(map(abs, panel.values())) for panel in panels))


def _png(figure: Figure) -> Views:
    canvas = figure.canvas
    image = io.BytesIO()
    FigureCanvasAgg(figure).print_png(image)  # `savefig` would draw it twice.
    figure.set_canvas(canvas)
    return {"image/png": base64.b64encode(image.getvalue()).decode()}


def _gif(animation: Animation) -> Views:
    with tempfile.TemporaryDirectory() as directory:
        path = Path(directory, "animation.gif")
        animation.save(path, writer="pillow", dpi=100)
        return {"image/gif": base64.b64encode(path.read_bytes()).decode()}
