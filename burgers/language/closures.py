"""Closures as named terms: the paper's two forms, the extended closure, and a user's own.

`FORMS` has the built-in terms, written in the language that users have too. `closure_for` turns
the arguments of `fit` into a `Closure`.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

from ..runtime import checks
from . import expressions
from .cores import is_coupling, peeled
from .expressions import (
    LAGGED,
    Expression,
    R,
    above,
    across,
    below,
    cosines,
    decay,
    dx,
    end,
    f,
    high,
    integral,
    j,
    middle,
    r,
    rms,
    sines,
    slaved,
    u,
)
from .text import parse

Terms = Mapping[str, Expression]
MOST_TERMS = 64


def _fed(lag: expressions.Lag) -> Expression:
    """Return −2ũ, where ũ is the paper's guess at the modes beyond K from a past state.

    That guess is what the advection −(u²)ₓ/2 fed into them, decayed since.
    """
    return decay(high(dx(u(lag) * u(lag))), lag)


def _exchange(a: Expression, h: Expression) -> Expression:
    """What the high modes of `h` do to `a`, over the lifetime that its strain allows them."""
    return dx(a * high(h) / rms(dx(a)))


def _edges(a: Expression) -> Expression:
    """A field that steps wherever `a` is steep."""
    return integral(dx(a) * dx(a))


def _shock(a: Expression) -> Expression:
    return _exchange(a, _edges(a))


# This is −2S, where the paper's sum S = ũⁿ⁻¹·uⁿ⁻ʲ + ũⁿ⁻ʲ·uⁿ⁻¹ pairs high modes with low ones.
_HIGH_MODES = _fed(1) * u(j) + _fed(j) * u(1)
_LINEAR = {"v": u(j), "R": R(j), "f": f(j)}

# Where the modes beyond K would settle, halfway through the step.
_SETTLED = slaved(-dx(middle * middle) / 2)

# A force that was not recorded is most of the present residual r(0). These pass it on.
_COUPLINGS = {
    "coupling": dx(below(r(0), middle)),
    "back_coupling": dx(across(r(0), middle)),
    "self_coupling": dx(below(r(0), r(0))),
    "steep_coupling": dx(below(r(0), _edges(middle))),
    "shock_coupling": across(r(0), dx(high(_edges(middle)) / rms(dx(middle)))),
}

EXTENDED = "extended"
OWN = "own"
FORMS: Mapping[str, Terms] = {
    "derived": _LINEAR | {"w": dx(_HIGH_MODES) / 4},  # W = −Sₓ/2
    "printed": _LINEAR | {"w": _HIGH_MODES / 2},  # W = −S
    EXTENDED: {
        "start": u(1),
        "end": end,
        "strain": rms(dx(end)) * end,
        "advection": dx(middle * middle),
        "steepening": dx(below(dx(middle), dx(middle))),
        "backscatter": 2 * dx(above(dx(middle), dx(middle))),
        "early_shock": _shock(u(1)),
        "shock": _shock(middle),
        "slaved": dx(middle * _SETTLED),
        "slaved_square": dx(_SETTLED * _SETTLED),
        "echo": _exchange(middle, dx(u(1) * r(1))),
        "memory": r(j),
        **_COUPLINGS,
    },
}
STEADY: Terms = {"cos": cosines, "sin": sines}

# What drives a flow: a force on record, one that is hidden, or none.
Drive = Literal["recorded", "hidden", "none"]
# The residuals that the extended closure remembers. A hidden force drowns what one residual tells
# of the modes beyond K, so more are averaged. Where nothing is random the residuals are smooth,
# and a fit would extrapolate them until its runs blow up.
_RESIDUALS = {"recorded": 3, "hidden": 12, "none": 0}

SUBSTEPS = 1, 3, 9  # Odd, so that the middle of the middle one is that of the whole step.
COURANT = 2.0  # A substep h is short enough while h·rms(u) times the last wavenumber is less.


class SymmetryWarning(UserWarning):
    """A term does not change sign under the mirror u(x) → −u(−x), as u and its equation do."""


class UsedTerm(NamedTuple):
    """A term that has at least one coefficient."""

    name: str
    term: Expression
    lags: int


@dataclass(frozen=True)
class Closure:
    """All that a model's equation says, but for its numbers: uⁿ = e + δ·Σ c·term + gⁿ.

    Here e is where the truncation, with the force, takes uⁿ⁻¹ in one step, and gⁿ is the noise.
    The *residual* r of a step is uⁿ − e.

    Attributes:
        names: Of the terms.
        terms: Their expressions.
        counts: The number of lags of each term; a term without `j` has 1 or 0.
        force_inside: e is a step of the forced truncation, in substeps where u is large. Otherwise
            it is the paper's: one unforced step, and then δ·f.
    """

    names: tuple[str, ...]
    terms: tuple[Expression, ...]
    counts: tuple[int, ...]
    force_inside: bool = False

    @classmethod
    def of(cls, terms: Terms, lags: Mapping[str, Any], force_inside: bool = False) -> "Closure":
        """Check `lags`, the number of lags by name. A term that it leaves out gets none."""
        for name, count in lags.items():
            term = terms[checks.one_of("a term in lags", name, terms)]
            most = None if expressions.has_lags(term) else 1
            checks.whole(f"lags[{name!r}]", count, 0, most)
        counts = tuple(int(lags.get(name, 0)) for name in terms)
        return cls(tuple(terms), tuple(terms.values()), counts, force_inside)

    @property
    def lags(self) -> dict[str, int]:
        return dict(zip(self.names, self.counts, strict=True))

    @property
    def terms_by_name(self) -> dict[str, Expression]:
        return dict(zip(self.names, self.terms, strict=True))

    @property
    def form(self) -> str:
        """The name under which `FORMS` has these terms, or "own"."""
        listed = list(self.terms_by_name.items())
        return next((name for name in FORMS if list(FORMS[name].items()) == listed), OWN)

    @property
    def columns(self) -> list[tuple[str, int]]:
        """The term and the lag that each coefficient of a mode multiplies, in their order."""
        return [(name, lag + 1) for name, count in self.lags.items() for lag in range(count)]

    @cached_property
    def memory(self) -> int:
        """How many states one step looks at. A force or a residual lies between two of them."""
        return max((states_seen(term, count) for _, term, count in self.used), default=1)

    @property
    def used(self) -> list[UsedTerm]:
        """The terms that have any lags."""
        rows = zip(self.names, self.terms, self.counts, strict=True)
        return [UsedTerm(name, term, count) for name, term, count in rows if count]

    @property
    def fields(self) -> set[str]:
        """The fields and operations that the terms in use are made of."""
        return {part.operation for _, term, _ in self.used for part in expressions.parts(term)}

    @property
    def confounds_force(self) -> bool:
        """Whether the terms read both a past state and a step that has felt the present force.

        In a mode without a force such terms are nearly alike. Data then settle their sum, and not
        how it is shared, which is what decides how much of a force would get through.
        """
        feels_force = {"end", "middle"} if self.force_inside else {"end"}
        return bool(self.fields & feels_force and self.fields & {"u", "R"})

    @property
    def asymmetry(self) -> str:
        """A sentence on the terms that break the mirror symmetry, if any. A force may break it."""
        breaking = []
        for name, term, _ in self.used:
            if term != cosines and expressions.parity(term) != -1:
                breaking.append(name)
        if not breaking:
            return ""
        return (
            f"The equation's symmetry between u(x) and -u(-x) is broken by {', '.join(breaking)}; "
            "on data that have it, a real coefficient of such a term tends to zero."
        )

    def with_terms(self, terms: Terms) -> "Closure":
        """Return this closure with further terms at its end, of one lag each."""
        taken = terms.keys() & self.names
        if taken:
            raise ValueError(f"the fit adds a term {min(taken)!r}, which terms has already")
        lags = self.lags | dict.fromkeys(terms, 1)
        return Closure.of({**self.terms_by_name, **terms}, lags, self.force_inside)

    def without(self, names: Collection[str]) -> "Closure":
        """Return this closure without the terms of these names."""
        terms = {name: term for name, term in self.terms_by_name.items() if name not in names}
        return Closure.of(terms, {name: self.lags[name] for name in terms}, self.force_inside)


def closure_for(
    lags: Any = None,
    form: str = "derived",
    terms: Any = None,
    force_inside: bool | None = None,
    drive: Drive = "recorded",
) -> Closure:
    """Return the closure that these arguments of `fit` ask for, on data with this `drive`."""
    checks.one_of("form", form, FORMS)
    checks.instance("force_inside", force_inside, bool, optional=True)
    if terms is not None and form != "derived":  # The default, which stands for no choice.
        raise ValueError(f"form={form!r} does not go with terms; see burgers.terms.FORMS")
    chosen = FORMS[form] if terms is None else checked_terms(terms)
    if not isinstance(lags, Mapping):
        lags = lags_by_name(chosen, lags, form if terms is None else OWN, drive)
    return Closure.of(chosen, lags, form == EXTENDED if force_inside is None else force_inside)


def lags_by_name(terms: Terms, count: int | None, form: str, drive: Drive) -> dict[str, int]:
    """Say what a number of lags, or none, means for each term of a form."""
    if form == EXTENDED:
        count = _RESIDUALS[drive] if count is None else checks.whole("lags", count, 0)
        # Under a force that is recorded, the couplings do harm.
        couplings = dict.fromkeys(_COUPLINGS, int(drive == "hidden"))
        return dict.fromkeys(FORMS[form], 1) | couplings | {"echo": min(count, 1), "memory": count}
    count = 1 if count is None else checks.whole("lags", count)
    if form == OWN:
        return {name: count if expressions.has_lags(term) else 1 for name, term in terms.items()}
    return {"v": 1, "R": 1, "w": count}


def states_seen(term: Expression, lag: int) -> int:
    """Return how many states, up to uⁿ⁻¹, `term` looks at with `lag` for `j`."""
    seen = []
    for part in expressions.parts(expressions.at_lag(term, lag)):
        if part.operation in LAGGED:
            # The present step has u(1) and R(1), but f(0) and r(0). Each needs one state.
            steps_back = part.value - LAGGED[part.operation]
            seen.append(steps_back + 1)
    return max(seen, default=1)


def checked_terms(terms: Any) -> dict[str, Expression]:
    """Return a user's `terms`, with text parsed, if a model can be made of them."""
    checks.instance("terms", terms, Mapping)
    if len(terms) > MOST_TERMS:
        raise ValueError(f"terms has {len(terms)} entries; expected at most {MOST_TERMS}")
    return {name: _checked_term(name, given) for name, given in terms.items()}


def _checked_term(name: Any, given: Any) -> Expression:
    is_word = isinstance(name, str) and name.isidentifier()
    if not is_word or name in ("g", "shape"):
        raise ValueError(
            f"{name!r} cannot name a term; expected a word such as eddy_viscosity, other than "
            "g (the noise) and shape (a key of saved arrays)"
        )
    term = parse(given) if isinstance(given, str) else given
    checks.instance(f"terms[{name!r}]", term, Expression)
    if 1 not in expressions.bands(term):
        raise ValueError(
            f"terms[{name!r}]={term} has none of the modes 1 … K; a steady force is cosines and "
            "sines"
        )
    if not _is_solvable(peeled(term).core):
        raise ValueError(
            f"terms[{name!r}]={term} needs the step that it helps to make; expected r(0) only "
            "as in dx(below(r(0), field)), and without j"
        )
    return term


def _is_solvable(core: Expression) -> bool:
    """Tell whether each mode of `core` needs the present residual r(0) of lower modes only."""
    if not is_coupling(core):
        return r(0) not in expressions.parts(core)
    if expressions.has_lags(core):
        return False
    partner = core.operands[1]
    return core == below(r(0), r(0)) or r(0) not in expressions.parts(partner)
