"""How trajectories show themselves, and the HTML table that models use too."""

import html
from typing import TYPE_CHECKING

import numpy as np

from ..equation import TWO_PI

if TYPE_CHECKING:
    from .trajectories import Trajectories

_MOST_STRENGTHS = 4  # Of a longer list, only the first few and the last are shown.


def trajectories_line(data: "Trajectories") -> str:
    """Describe `data` in one line."""
    viscosity = "None" if data.viscosity is None else f"{data.viscosity:g}"
    parts = [
        f"{len(data)} × {data.u.shape[1]} states of {data.modes} modes",
        f"delta={data.delta:g}",
        f"viscosity={viscosity}",
    ]
    if data.damping:
        parts.append(f"damping={data.damping}")
    if data.length != TWO_PI:
        parts.append(f"length={data.length:g}")
    strengths = _unequal_strengths(data)
    if strengths:
        parts.append(f"sigma=[{strengths}]")
    parts.append("force not recorded" if data.force is None else "force recorded")
    lost = np.count_nonzero(~data.survived)
    if lost:
        parts.append(f"{lost} blew up")
    return f"Trajectories({', '.join(parts)})"


def trajectories_facts(data: "Trajectories") -> dict[str, str]:
    """Return what there is to know about `data`, but for its values."""
    lost = np.count_nonzero(~data.survived)
    shortest = data.lengths.min()
    longest = data.lengths.max()
    facts = {
        "runs": f"{len(data):,}, of which {lost} blew up" if lost else f"{len(data):,}",
        "states per run": f"{longest:,}" if shortest == longest else f"{shortest:,} to {longest:,}",
        "step": f"{data.delta:.6g}",
        "modes": str(data.modes),
        "viscosity": "not known" if data.viscosity is None else f"{data.viscosity:.6g}",
    }
    if data.length != TWO_PI:
        facts["length"] = f"{data.length:.6g}"
    if data.damping:
        terms = [f"{coefficient:.6g} q^{power:g}" for power, coefficient in data.damping.items()]
        facts["damping"] = " + ".join(terms).replace("+ -", "- ")
    if data.force is None:
        facts["force"] = "not recorded"
    else:
        facts["force"] = f"recorded on {data.force.shape[2]} modes"
    strengths = _unequal_strengths(data)
    if strengths:
        facts["strength by mode"] = strengths
    return facts


def _unequal_strengths(data: "Trajectories") -> str | None:
    """List σ₁, σ₂, …, if the law of the force is known and they differ."""
    if data.forcing is None or len(set(data.forcing.sigma)) < 2:
        return None
    shown = [f"{sigma:.3g}" for sigma in data.forcing.sigma]
    if len(shown) > _MOST_STRENGTHS:
        shown[_MOST_STRENGTHS - 1 : -1] = ["…"]
    return ", ".join(shown)


def trajectories_html(data: "Trajectories") -> str:
    """Return the facts, and where the data came from, as an HTML table."""
    facts = trajectories_facts(data)
    origin = dict(data.parameters)
    origin.pop("fingerprint", None)
    if "strength by mode" in facts:
        origin.pop("sigma", None)
    understood = origin.pop("understood", None)
    if understood:
        facts["read as"] = "; ".join(map(str, np.ravel(understood)))
    if origin:
        facts["parameters"] = ", ".join(f"{name} = {value}" for name, value in origin.items())
    rows = [
        f"<tr>{html_cell('th', name)}{html_cell('td', fact, 'left')}</tr>"
        for name, fact in facts.items()
    ]
    return html_table(["Trajectories"], rows)


def html_table(headings: list[str], rows: list[str]) -> str:
    title, *remarks = map(html.escape, headings)
    above = "<br>".join([f"<strong>{title}</strong>", *remarks])
    table = f'<table class="dataframe">{"".join(rows)}</table>'
    # Jupyter would otherwise typeset what stands between two dollar signs in a file's name.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore" style="overflow-x:auto">{above}{table}</div>'
    )


def html_row(tag: str, cells: tuple[str, ...]) -> str:
    return f"<tr>{''.join(html_cell(tag, cell) for cell in cells)}</tr>"


def html_cell(tag: str, content: str, side: str = "right") -> str:
    return f'<{tag} style="text-align:{side};padding:0.1em 0.6em">{html.escape(content)}</{tag}>'
