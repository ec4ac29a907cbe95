"""How a fitted model shows itself, as text and in Jupyter."""

import html
import math
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..data.display import html_row, html_table
from ..data.forcing import Forcing
from ..equation import Damping
from ..language.closures import FORMS, Closure
from ..language.expressions import Expression, at_lag, has_lags
from ..language.notation import latex
from ..runtime.text import aligned, printable
from ..spectral import Modes, Reals

CALIBRATION = "calibration"  # The kind of finding that a failed calibration leaves.
_WIDTH = 88  # Of a text table; more columns continue in a block below.
_NO_FORCE = "No force: if the data had one that was not recorded, it is folded into the noise."


@dataclass(frozen=True, match_args=False)  # Frozen, so that a frozen class can match it.
class _Model(Protocol):
    """The attributes of a `NARModel` that are shown."""

    coefficients: Mapping[str, NDArray[Any]]
    standard_errors: Mapping[str, Reals] | None
    condition_number: Reals | None
    noise_std: Reals
    noise_correlation: Modes | None
    moving_average: Reals | None
    mode_damping: Reals | None
    delta: float
    viscosity: float
    damping: Damping | None
    length: float
    forcing: Forcing | None
    samples: int
    findings: Mapping[str, str]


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


def model_text(model: _Model, closure: Closure) -> str:
    """Return a model's settings, and a table of its coefficients ± their standard errors."""
    title, *remarks = _headings(model, closure)
    lines = [f"{_step(model, closure).text}, with Φ = sum of coefficient·term:"]
    for name, term, _ in closure.used:
        shown = f"W(j) = {_W[term].text}" if term in _W else term
        lines.append(f"  {name} = {shown}")
    wrapped = [textwrap.fill(line, _WIDTH, subsequent_indent="      ") for line in lines + remarks]
    return printable("\n".join([title, *wrapped, _text_table(_columns(model, closure))]))


def model_html(model: _Model, closure: Closure) -> str:
    """Return the same as an HTML table, under the typeset equation."""
    lines = [_step(model, closure).latex]
    for rank, (name, term, count) in enumerate(closure.used):
        opening = r"\Phi^n &=" if rank == 0 else r"&\quad +"
        lines.append(f"{opening} {_typeset_term(name, term, count)}")
    for _, term, _ in closure.used:
        if term in _W:
            lines.append(rf"W^{{n,j}}_k &= {_W[term].latex}")
            lines.append(r"&\quad\text{over the pairs of a low and a high mode}")
    typeset = html.escape(r"\[\begin{aligned}" + r"\\ ".join(lines) + r"\end{aligned}\]")
    header, *rows = zip(*_columns(model, closure), strict=True)
    table = [html_row("th", header), *(html_row("td", row) for row in rows)]
    equation = f'<div class="math" style="overflow-x:auto">{typeset}</div>'
    return equation + html_table(_headings(model, closure), table)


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


def _step(model: _Model, closure: Closure) -> _Formula:
    """Return the step as text, in the language of the terms, and in LaTeX."""
    is_damped = model.mode_damping is not None
    if closure.scheme is None and not is_damped:
        return _Formula(
            "u(0) = u(1) + δ·[R(1) + f(0) + Φ] + noise",
            r"u^n &= u^{n-1} + \delta\,[R(u^{n-1}) + f^n + \Phi^n] + g^n",
        )
    if closure.scheme is None:
        return _Formula(
            "u(0) = exp(−d·δ)·[u(1) + δ·R(1) + δ·f(0)] + δ·Φ + noise",
            r"u^n &= \exp(-d\,\delta)\,[u^{n-1} + \delta R(u^{n-1}) + \delta f^n] "
            r"+ \delta\,\Phi^n + g^n",
        )
    kept = _Formula("exp(−d·δ)·end", r"\exp(-d\,\delta)\,e") if is_damped else _Formula("end", "e")
    added = _Formula("δ·Φ", r"\delta\,\Phi^n")
    if closure.form == "extended":
        added = _Formula("Φ", r"\Phi^n")
    return _Formula(
        f"u(0) = {kept.text} + {added.text} + noise",
        rf"u^n &= {kept.latex} + {added.latex} + g^n "
        r"\quad (e\text{: the forced truncation's step})",
    )


def _headings(model: _Model, closure: Closure) -> list[str]:
    settings = _settings(model, scale=1.0)
    modes = len(model.noise_std)
    headings = [
        f"{type(model).__name__}: {modes} modes, {', '.join(settings)}, {closure.form} form"
    ]
    if model.length != 2 * math.pi:
        settings = _settings(model, scale=2 * math.pi / model.length)
        headings.append(
            f"On the data's domain, of length {model.length:g}: {' and '.join(settings)}. "
            "simulate_field runs it in these units."
        )
    if model.samples:
        headings.append(f"Fitted on {model.samples:,} steps; ± is one standard error.")
    if model.mode_damping is not None:
        headings.append("Calibrated by the damping d of each mode; see mode_damping.")
    if CALIBRATION in model.findings:
        headings.append("The calibration did not reach the data's spectrum; see findings.")
    if model.noise_correlation is not None:
        headings.append("The noise is correlated between modes; see noise_correlation.")
    faults = [kind for kind in model.findings if kind != CALIBRATION]
    if faults:
        headings.append(f"The fit warned of its data ({', '.join(faults)}); see findings.")
    if closure.asymmetry:
        headings.append(closure.asymmetry)
    if model.forcing is None:
        headings.append(_NO_FORCE)
    return headings


def _settings(model: _Model, scale: float) -> list[str]:
    """Return the step and the linear term, on a domain that `scale` maps to [0, 2π)."""
    settings = [f"delta={model.delta / scale:g}", f"viscosity={model.viscosity / scale:g}"]
    if model.damping:
        damping = damping_in_file_units(model.damping, scale)
        terms = ", ".join(f"{power:g}: {coefficient:g}" for power, coefficient in damping.items())
        settings.append(f"damping={{{terms}}}")
    return settings


def damping_in_file_units(damping: Damping, scale: float) -> dict[float, float]:
    """Undo what `read_field` does to a damping when it multiplies lengths and times by `scale`."""
    return {power: coefficient / scale ** (power - 1) for power, coefficient in damping.items()}


def _columns(model: _Model, closure: Closure) -> list[list[str]]:
    columns = [["k", *(str(k + 1) for k in range(len(model.noise_std)))]]
    for name, term, _ in closure.used:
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
    model: _Model, name: str, values: NDArray[Any], *, is_by_lag: bool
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
