"""What a study is asked to do."""

import json
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

import xarray as xr

from burgers import FullModel
from burgers.runtime import checks, like

from .blow_ups import try_full_model
from .experiment import BASE_GAP, Candidate, Experiment, sample_sizes
from .scales import PART, SCALES, rounded_up
from .scores import LONGEST_LAG

PAPERS_FORMS = "derived", "printed"
PAPER_GAPS = 5, 10, 20, 30, 40, 50, 80, 160
_LEAST_RESOLUTION = 32  # Some studies go up to K = 16, whatever `modes` is.


@dataclass(frozen=True)
class Settings:
    """The parameters of every study. The defaults are the paper's four settings.

    A number may be text, such as "0.01/pi" or "5e-2", and one number stands for a list of one.

    Attributes:
        scale: "smoke", "quick", "standard" or "paper": the sample sizes.
        sigmas: The strengths σ of the force.
        modes: The numbers K of modes in the reduced models.
        viscosity: ν.
        seed: Picks all random numbers.
        resolution: N, the `modes` of the full model.
        dt: The full model's time step.
        forced_modes: K₀. The force acts on modes 1 … K₀.
        correlation_time: That of the force, which is white in time if this is zero.
        gaps: The Gaps at which the paper's model is fitted and scored, in rising order. Its terms
            are chosen at the first. The search for the limits of stability has Gaps of its own.
        lags: p, the memory of the paper's model, in the studies that do not vary or fix it.
    """

    scale: str = "standard"
    sigmas: Sequence[float] = (1.0, 0.2)
    modes: Sequence[int] = (8, 2)
    viscosity: float = 0.02
    seed: int = 0
    resolution: int = 128
    dt: float = 0.001
    forced_modes: int = 4
    correlation_time: float = 0.0
    gaps: Sequence[int] = PAPER_GAPS
    lags: int = 1

    def __post_init__(self) -> None:
        for field in fields(self):
            vars(self)[field.name] = like(getattr(self, field.name), field.default)
        vars(self).update(
            scale=checks.one_of("scale", self.scale, SCALES),
            sigmas=_distinct("sigmas", self.sigmas, checks.real),
            modes=_distinct("modes", self.modes, checks.whole),
            viscosity=checks.real("viscosity", self.viscosity),
            seed=checks.whole("seed", self.seed, 0),
            resolution=checks.whole("resolution", self.resolution, _LEAST_RESOLUTION),
            dt=checks.real("dt", self.dt),
            forced_modes=checks.whole("forced_modes", self.forced_modes),
            correlation_time=checks.real("correlation_time", self.correlation_time, zero=True),
            gaps=tuple(sorted(_distinct("gaps", self.gaps, checks.whole))),
            lags=checks.whole("lags", self.lags),
        )
        self._refuse_impossible_combinations()

    @classmethod
    def from_parameters(cls, parameters: Mapping[str, Any]) -> "Settings":
        """Return the settings among a notebook's variables: ``from_parameters(globals())``.

        Other variables are passed over, and a setting that is not there keeps its default.

        Raises:
            ValueError: If the full model blows up in a brief trial.
        """
        names = [field.name for field in fields(cls)]
        settings = cls(**{name: parameters[name] for name in names if name in parameters})
        for sigma in settings.sigmas:
            try_full_model(settings.full_model(sigma))
        return settings

    @property
    def attributes(self) -> dict[str, str]:
        """The attributes of a result, which are the `scale` and all the `settings` as JSON."""
        return {"scale": self.scale, "settings": json.dumps(asdict(self))}

    def full_model(self, sigma: float | None = None) -> FullModel:
        """Return the full model with this strength of the force: by default, the first."""
        return FullModel(
            viscosity=self.viscosity,
            sigma=self.sigmas[0] if sigma is None else sigma,
            modes=self.resolution,
            forced_modes=self.forced_modes,
            dt=self.dt,
            correlation_time=self.correlation_time,
        )

    def experiment(self, sigma: float) -> Experiment:
        """Return the experiment with this strength of the force.

        Its full model runs in single precision at the quick and the standard scale.
        """
        precision = "single" if self.scale in ("quick", "standard") else "double"
        full = replace(self.full_model(sigma), precision=precision)
        keep = max(Experiment.keep, *self.modes)
        gap = math.gcd(BASE_GAP, *self.gaps)
        return Experiment(full, self.scale, self.seed, keep, gap)

    def rounded(self, time: float, gap: int = 1) -> float:
        """Return `time`, rounded up to a whole number of steps of gap·dt."""
        time = checks.real("time", time, zero=True)
        step = checks.whole("gap", gap) * self.dt
        return rounded_up(time, step)

    def _refuse_impossible_combinations(self) -> None:
        checks.fits_in_memory(f"resolution={self.resolution}", 4000 * self.resolution, "lower it")
        highest_modes = {"modes": max(self.modes), "forced_modes": self.forced_modes}
        for name, most in highest_modes.items():
            if most >= self.resolution:
                raise ValueError(
                    f"{name}={most} is more than the {self.resolution - 1} active modes at "
                    f"resolution={self.resolution}; lower {name} or raise resolution"
                )
        step = self.gaps[-1] * self.dt
        if step > LONGEST_LAG:
            raise ValueError(
                f"gaps={self.gaps[-1]} and dt={self.dt:g} make a step of {step:g}, longer than the "
                f"lags up to {LONGEST_LAG:g} at which models are scored; lower gaps or dt"
            )
        # Some studies have Gaps of their own, up to the paper's largest.
        gap = max(self.gaps[-1], PAPER_GAPS[-1])
        if self.lags * gap * self.dt > SCALES[self.scale].training.duration / 4:
            raise ValueError(
                f"lags={self.lags} steps at Gap {gap} and dt={self.dt:g} span over a quarter of a "
                f"training run at scale={self.scale!r}; lower lags or dt, or take a larger scale"
            )


def sizes_of(settings: Settings, runs: int | None = None) -> dict[str, Any]:
    """Return the numbers and lengths of the usual runs at these settings, as attributes."""
    return sample_sizes(settings.experiment(settings.sigmas[0]), runs)


def candidate(settings: Settings, modes: int, form: str, gap: int) -> Candidate:
    """Return the model in this form. The settings' `lags` are those of the paper's forms alone."""
    lags = None if form == "extended" else settings.lags
    return Candidate(modes, gap, lags, form)


def runs_for(settings: Settings, modes: int) -> int:
    """Return the validation runs for a model of a pool, with so many modes.

    One that feels all of the force follows the truth closely, so half of the runs will do.
    """
    runs = SCALES[settings.scale].validation.runs
    return max(runs // 2, PART) if modes >= settings.forced_modes else runs


def chosen_gaps(settings: Settings, fewer: Sequence[int]) -> Sequence[int]:
    """Return the Gaps that were asked for, or `fewer` in place of the default ones."""
    return fewer if settings.gaps == PAPER_GAPS else settings.gaps


def each_setting(result: xr.Dataset) -> Iterator[tuple[str, xr.Dataset]]:
    """Yield each setting's name, such as "K = 8, σ = 1", and its part of a study's result."""
    for modes in result.modes.values:
        for sigma in result.sigma.values:
            yield f"K = {modes}, σ = {sigma:g}", result.sel(modes=modes, sigma=sigma)


def _distinct(name: str, values: Any, check: Callable[[str, Any], Any]) -> tuple[Any, ...]:
    if not isinstance(values, list) or not values:
        raise ValueError(f"{name}={values!r} is not a number, or a list of one or more")
    checked = tuple(check(name, value) for value in values)
    if len(set(checked)) < len(checked):
        raise ValueError(f"{name}={values!r} repeats a value; expected each once")
    return checked
