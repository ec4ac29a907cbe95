"""How a fitted model shows itself, as text and in Jupyter."""

import html
import math
import textwrap
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..data.display import html_row, html_table
from ..language.closures import FORMS
from ..language.expressions import Expression, at_lag, has_lags
from ..language.notation import latex
from ..runtime.text import aligned, printable

if TYPE_CHECKING:
    from .nar import NARModel

_WIDTH = 88  # Of a text table; more columns continue in a block below.


class _Formula(NamedTuple):
    text: str
    latex: str


# The paper's high-mode term is long in the language of terms, so it is shown as in the book.
_PAIRS = "Σ ũ(1)·ũ(j), summed over the pairs of a low and a high mode"
_PAIRS_LATEX = r"\textstyle\sum_l \tilde u^{\,n-1}_l\, \tilde u^{\,n-j}_{k-l}"
_W = {
    FORMS["derived"]["w"]: _Formula(f"−(ik/2)·{_PAIRS}", rf"-\tfrac{{ik}}{{2}} {_PAIRS_LATEX}"),
    FORMS["printed"]["w"]: _Formula(f"−{_PAIRS}", f"-{_PAIRS_LATEX}"),
}


def model_text(model: "NARModel") -> str:
    """Return a model's settings, and a table of its coefficients ± their standard errors."""
    title, *remarks = _headings(model)
    lines = [f"{_step(model).text}, with Φ = sum of coefficient·term:"]
    for name, term, _ in model.closure.used:
        shown = f"W(j) = {_W[term].text}" if term in _W else term
        lines.append(f"  {name} = {shown}")
    wrapped = [textwrap.fill(line, _WIDTH, subsequent_indent="      ") for line in lines + remarks]
    return printable("\n".join([title, *wrapped, _text_table(_columns(model))]))


def model_html(model: "NARModel") -> str:
    """Return the same as an HTML table, under the typeset equation."""
    lines = [_step(model).latex]
    for rank, (name, term, count) in enumerate(model.closure.used):
        opening = r"\Phi^n &=" if rank == 0 else r"&\quad +"
        lines.append(f"{opening} {_typeset_term(name, term, count)}")
    for _, term, _ in model.closure.used:
        if term in _W:
            lines.append(rf"W^{{n,j}}_k &= {_W[term].latex}")
            lines.append(r"&\quad\text{over the pairs of a low and a high mode}")
    typeset = html.escape(r"\[\begin{aligned}" + r"\\ ".join(lines) + r"\end{aligned}\]")
    header, *rows = zip(*_columns(model), strict=True)
    table = [html_row("th", header), *(html_row("td", row) for row in rows)]
    equation = f'<div class="math" style="overflow-x:auto">{typeset}</div>'
    return equation + html_table(_headings(model), table)


def _text_table(columns: list[list[str]]) -> str:
    modes, *others = columns
    blocks = [[modes]]
    for column in others:
        if len(aligned([*blocks[-1], column])[0]) > _WIDTH:
            blocks.append([modes])
        blocks[-1].append(column)
    return "\n\n".join("\n".join(aligned(block)) for block in blocks)


def _typeset_term(name: str, term: Expression, count: int) -> str:
    label = r"\,".join(rf"\text{{{word}}}" for word in name.split("_"))
    if count == 1:
        shown = "W^{n,1}" if term in _W else f"[{latex(at_lag(term, 1))}]"
        return rf"c^{{{label}}}\,{shown}"
    shown = "W^{n,j}" if term in _W else f"[{latex(term)}]"
    return rf"\textstyle\sum_{{j=1}}^{{{count}}} c^{{{label}}}_j\,{shown}"


def _step(model: "NARModel") -> _Formula:
    """Return the step as text, in the language of the terms, and in LaTeX."""
    if not model.force_inside and model.mode_damping is None:
        return _Formula(
            "u(0) = u(1) + δ·[R(1) + f(0) + Φ] + noise",
            r"u^n &= u^{n-1} + \delta\,[R(u^{n-1}) + f^n + \Phi^n] + g^n",
        )
    end = _Formula("[u(1) + δ·R(1) + δ·f(0)]", r"[u^{n-1} + \delta R(u^{n-1}) + \delta f^n]")
    remark = ""
    if model.force_inside:
        end = _Formula("end", "e")
        remark = r" \quad (e\text{: the forced truncation's step})"
    if model.mode_damping is not None:
        end = _Formula(f"exp(−d·δ)·{end.text}", rf"\exp(-d\,\delta)\,{end.latex}")
    return _Formula(
        f"u(0) = {end.text} + δ·Φ + noise", rf"u^n &= {end.latex} + \delta\,\Phi^n + g^n{remark}"
    )


def _headings(model: "NARModel") -> list[str]:
    settings = f"{model.modes} modes, delta={model.delta:g}, {model.equation}"
    headings = [f"NARModel: {settings}, {model.form} form"]
    if model.samples:
        headings.append(f"Fitted on {model.samples:,} steps; ± is one standard error.")
    if model.mode_damping is not None:
        headings.append("Calibrated by the damping d of each mode; see mode_damping.")
    if model.noise_correlation is not None:
        headings.append("The noise is correlated between modes; see noise_correlation.")
    if model.findings:
        headings.append(f"Faults were let pass ({', '.join(model.findings)}); see findings.")
    if model.closure.asymmetry:
        headings.append(model.closure.asymmetry)
    if model.forcing is None:
        headings.append("No force is on record, so the noise stands for it.")
    return headings


def _columns(model: "NARModel") -> list[list[str]]:
    columns = [["k", *(str(k + 1) for k in range(len(model.noise_std)))]]
    for name, term, _ in model.closure.used:
        columns += _term_columns(model, name, model.coefficients[name], is_by_lag=has_lags(term))
    if model.moving_average is not None:
        columns += _term_columns(model, "g", model.moving_average, is_by_lag=True)
    by_mode = {
        "damping d": model.mode_damping,
        "noise std": model.noise_std,
        "condition": model.condition_number,
    }
    for heading, values in by_mode.items():
        if values is not None:
            columns.append([heading, *(f"{value:.3g}" for value in values)])
    return columns


def _term_columns(
    model: "NARModel", name: str, values: NDArray[Any], *, is_by_lag: bool
) -> list[list[str]]:
    errors = np.asarray((model.standard_errors or {}).get(name, ()), float)
    if errors.shape != values.shape:  # There are none, or the coefficients were replaced.
        errors = np.full(values.shape, np.nan)
    columns = []
    for lag in range(values.shape[1]):
        heading = f"{name}, lag {lag + 1}" if is_by_lag else name
        columns.append([heading, *map(_with_error, values[:, lag], errors[:, lag])])
    return columns


def _with_error(value: complex, error: float) -> str:
    """Write both as far as the error's second digit."""
    if error == math.inf:  # The data cannot tell this term from another.
        return f"{value:.4g} ± inf"
    if not error > 0:
        return f"{value:.4g}"
    decimals = 1 - math.floor(math.log10(error))
    if 0 <= decimals <= 7:
        return f"{value:.{decimals}f} ± {error:.{decimals}f}"
    return f"{value:.4g} ± {error:.2g}"
