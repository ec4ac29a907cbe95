"""Closures as named terms: the paper's two forms, the extended closure, and a user's own.

`FORMS` has the built-in terms, written in the language that users have too; `ExtendedModel` says
what each of its own stands for. `closure_for` turns the arguments of `fit` into a `Closure`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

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

PAPERS_FORMS = ("derived", "printed")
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
        "echo": _exchange(middle, dx(u(1) * r(1))),
        "memory": r(j),
        "coupling": dx(below(r(0), middle)),
    },
}
# For data without their force, the extended closure has more ways to pass the residual on.
COUPLINGS: Terms = {
    "back_coupling": dx(across(r(0), middle)),
    "self_coupling": dx(below(r(0), r(0))),
    "steep_coupling": dx(below(r(0), _edges(middle))),
    "shock_coupling": across(r(0), dx(high(_edges(middle)) / rms(dx(middle)))),
}
STEADY: Terms = {"cos": cosines, "sin": sines}

LEAST_LAGS = 3  # Of the residuals that the extended closure remembers.
# An unknown force drowns what one residual tells of the hidden modes, so more are averaged.
_LAGS_WITHOUT_FORCE = 12

SUBSTEPS = 1, 3, 9  # Odd, so that the middle of the middle one is that of the whole step.


class SymmetryWarning(UserWarning):
    """A term does not change sign under the mirror u(x) → −u(−x), as u and its equation do."""


class Scheme(NamedTuple):
    """How the truncation is stepped, if not as in the paper. The book's ablation varies this."""

    courant: float = 2.0  # A substep h is short enough while K·h·(root mean square of u) is less.
    force_inside: bool = True  # Or else δ·f is added at the end, as in the paper.


class Column(NamedTuple):
    """What one coefficient multiplies: a term, at one of its lags 1, 2, …"""

    name: str
    lag: int


class UsedTerm(NamedTuple):
    """A term that has at least one coefficient."""

    name: str
    term: Expression
    lags: int


@dataclass(frozen=True)
class Closure:
    """All that a model's equation says, but for its numbers: uⁿ = e + unit·Σ c·term + gⁿ.

    Here e is where the truncation, with the force, takes uⁿ⁻¹ in one step, and gⁿ is the noise.
    The `unit` is the step δ, or 1. The *residual* r of a step is uⁿ − e.

    Attributes:
        names: Of the terms.
        terms: Their expressions.
        counts: The number of lags of each term; a term without `j` has 1 or 0.
        form: The name of a built-in set of terms, or "own".
        scheme: How e is stepped. None is the paper's step: one, unforced, and then δ·f.
        is_residual: The sum of the terms models the residual itself, as in an `ExtendedModel`,
            and not the residual divided by δ.
        wider_if_no_force: The closure to fit instead of this one if the data do not record their
            force. It has all these terms and lags, and more.
        force_proxies: The names of terms that make up for a force that is not recorded. If it is
            recorded they do harm, so a fit then holds their coefficients at zero.
    """

    names: tuple[str, ...]
    terms: tuple[Expression, ...]
    counts: tuple[int, ...]
    form: str
    scheme: Scheme | None = None
    is_residual: bool = False
    wider_if_no_force: "Closure | None" = None
    force_proxies: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, terms: Terms, lags: Mapping[str, Any], form: str, scheme: Scheme | None = None
    ) -> "Closure":
        """Check `lags`, the number of lags by name. A term that it leaves out gets none."""
        for name, count in lags.items():
            term = terms[checks.one_of("a term in lags", name, terms)]
            most = None if expressions.has_lags(term) else 1
            checks.whole(f"lags[{name!r}]", count, 0, most)
        counts = tuple(int(lags.get(name, 0)) for name in terms)
        is_residual = form == EXTENDED
        return cls(tuple(terms), tuple(terms.values()), counts, form, scheme, is_residual)

    @property
    def lags(self) -> dict[str, int]:
        return dict(zip(self.names, self.counts, strict=True))

    @property
    def terms_by_name(self) -> dict[str, Expression]:
        return dict(zip(self.names, self.terms, strict=True))

    @property
    def columns(self) -> tuple[Column, ...]:
        """What each coefficient of a mode multiplies, in the order of the regression."""
        columns = []
        for name, count in self.lags.items():
            columns += [Column(name, lag) for lag in range(1, count + 1)]
        return tuple(columns)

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

    def unit(self, delta: float) -> float:
        """Return what turns the sum of the terms into a change of u over a step of `delta`."""
        return 1.0 if self.is_residual else delta

    def with_terms(self, terms: Terms) -> "Closure":
        """Return this closure with further terms at its end, of one lag each."""
        return replace(
            self,
            names=(*self.names, *terms),
            terms=(*self.terms, *terms.values()),
            counts=self.counts + tuple(1 for _ in terms),
        )


def closure_for(
    lags: Any = 1, form: str = "derived", terms: Any = None, force_inside: bool = False
) -> Closure:
    """Return the closure that these arguments of `fit` ask for."""
    checks.one_of("form", form, FORMS)
    checks.instance("force_inside", force_inside, bool)
    scheme = Scheme() if force_inside else None
    if terms is not None:
        if form != "derived":  # The default, which stands for no choice of form.
            raise ValueError(f"form={form!r} does not go with terms; see burgers.terms.FORMS")
        return _own_closure(checked_terms(terms), lags, scheme)
    if form == EXTENDED:
        return _extended_closure(checks.whole("lags", lags))
    if not isinstance(lags, Mapping):
        lags = {"v": 1, "R": 1, "w": checks.whole("lags", lags)}
    return Closure.of(FORMS[form], lags, form, scheme)


def _own_closure(terms: Terms, lags: Any, scheme: Scheme | None) -> Closure:
    if not isinstance(lags, Mapping):
        count = checks.whole("lags", lags)
        lags = {name: count if expressions.has_lags(term) else 1 for name, term in terms.items()}
    return Closure.of(terms, lags, OWN, scheme)


def _extended_closure(residuals: int) -> Closure:
    def remembering(least: int) -> Closure:
        lags = dict.fromkeys(FORMS[EXTENDED], 1) | {"memory": max(residuals, least)}
        return Closure.of(FORMS[EXTENDED], lags, EXTENDED, Scheme())

    wider = remembering(_LAGS_WITHOUT_FORCE).with_terms(COUPLINGS)
    return replace(remembering(LEAST_LAGS), wider_if_no_force=wider, force_proxies=("coupling",))


def with_constant_terms(closure: Closure) -> Closure:
    """Return `closure` with the two terms for a steady force, and its wider closure likewise."""
    taken = STEADY.keys() & closure.names
    if taken:
        raise ValueError(f"steady=True adds a term {min(taken)!r}, which terms has already")
    # No built-in form has these terms, so the model will hold all of them as a user's own.
    own = replace(closure.with_terms(STEADY), form=OWN, is_residual=False, wider_if_no_force=None)
    wider = closure.wider_if_no_force
    if wider is None:
        return own

    # The wider closure differs in two ways: it has more lags of some terms, and further terms.
    wider_lags = own.lags | wider.lags
    with_more_lags = replace(own, counts=tuple(wider_lags[name] for name in own.names))
    further = {name: term for name, term in wider.terms_by_name.items() if name not in own.names}
    return replace(own, wider_if_no_force=with_more_lags.with_terms(further))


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
