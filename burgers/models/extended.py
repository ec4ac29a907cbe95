"""The model that the extended closure makes of the first K modes."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np

from ..language.closures import COUPLINGS, Scheme, Terms
from .nar import NARModel


@dataclass(frozen=True, eq=False, repr=False)
class ExtendedModel(NARModel):
    """uⁿ = e + rⁿ: the forced truncation's step e, and a fitted residual rⁿ = Σ c·term + gⁿ.

    ``burgers.fit(data, form="extended")`` makes one. It has the attributes of a `NARModel`, with
    other `coefficients`, which are real. With m the truncation's state halfway through the step,
    s the root mean square of a field's gradient, P the first K modes and Q the next K, they are:

    - "start": uⁿ⁻¹
    - "end": e
    - "strain": s(e)·e
    - "advection": P(m²)ₓ
    - "steepening": the part of P(mₓ²)ₓ that reaches mode k from two modes below it
    - "backscatter": the rest of P(mₓ²)ₓ
    - "early_shock": as "shock", with uⁿ⁻¹ for m
    - "shock": P(m·h)ₓ/s(m), with hₓ = Q(mₓ²)
    - "echo": P(m·h)ₓ/s(m), with h = Q(uⁿ⁻¹·rⁿ⁻¹)ₓ
    - "memory": rⁿ⁻¹ … rⁿ⁻ᵖ
    - "coupling": ik Σ rⁿₗ·mₖ₋ₗ over 0 < l < k, fitted only if the force was not recorded

    Fitted without the force, it also has "back_coupling", "self_coupling", "steep_coupling" and
    "shock_coupling", which it shows when printed. Four states are then enough for `initial`.

    Each is (K, 1), but for "memory", (K, p). A run starts without memory if `initial` is a single
    state, or lacks the force that the model has. With very few modes some terms coincide, so the
    condition number is huge, and harmless.
    """

    form: str = "extended"
    _: KW_ONLY
    force_inside: bool = True

    _FORMS: ClassVar = ("extended",)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, values in self.coefficients.items():
            if np.iscomplexobj(values):
                raise ValueError(f"coefficients[{name!r}] is complex; expected real numbers")
        zero = np.zeros((self.modes, 1))  # In the place of a term that was left out.
        coefficients = {
            name: values if values.size else zero for name, values in self.coefficients.items()
        }
        vars(self).update(coefficients=coefficients)

    @property
    def _terms(self) -> Terms:
        if self._is_coupled:
            return {**super()._terms, **COUPLINGS}
        return super()._terms

    @property
    def _scheme(self) -> Scheme:
        return Scheme(force_inside=self.force_inside)

    @property
    def parameters(self) -> dict[str, Any]:
        return super().parameters | {"lags": self.lags["memory"]}
