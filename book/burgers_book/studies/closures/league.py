"""Closures ranked on equal data: all learn from the same runs, and replay the same others."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd
import xarray as xr

from burgers import (
    DataWarning,
    FullModel,
    Simulator,
    Trajectories,
    regression,
    require_agreement,
)
from burgers.runtime import checks, warn
from burgers.statistics import summarize_reference, was_fitted_on

from ...cache import cached
from ..common.scores import ERRORS, LONGEST_LAG
from ..common.settings import Settings
from ..common.sweep import for_each
from . import rivals
from .judge import Judge
from .league_runs import SIZES, LeagueSizes, coarse_grid, eight_runs, fast, long_gap
from .response import Pushes
from .targets import RESPONSE_TARGET, TARGETS, over_target
from .timing import relative_costs

CHANCE = "chance"
_MEASURES = *ERRORS, "flux", "response"
_COLUMNS = [*_MEASURES, "over_target", "within_chance", "survival", "cost"]
_MOST_PUSHED_STEPS = 2**16  # Of the solver, for each push on a user's flow.
_FEWEST_STEPS = 32  # Of a run, at the step of the training data.


@dataclass(frozen=True)
class _Rules:
    """All that a league goes by, but for its training runs."""

    judge: Judge
    sizes: LeagueSizes
    has_network: bool
    full: FullModel | None  # The unit of cost.
    grid_judge: Judge | None = None  # Of the training runs, at a step that suits a coarse grid.
    lags: int = 1
    check: bool = False  # The book's own runs need no checks.


class League:
    """Runs to learn from, runs to be judged on, and the closures that the field uses.

    ``League(settings)`` simulates the book's flow, and `League.of` takes your own runs.

    Args:
        settings: Those of `league_table`.
        sigma: The strength of the force; by default the first of `settings`.
        modes: K; by default the first of `settings`.
        gap: That of the training data; by default 80, or the largest that `settings` names.
        sample: Which of many independent training samples to take.
        network: Whether the neural network enters. It takes most of the time.

    Attributes:
        training: The runs to fit a closure on, with its K modes and at its step.
        held_out: The runs that a closure must replay. Nothing is fitted or tuned on them.
    """

    training: Trajectories
    held_out: Trajectories

    def __init__(
        self,
        settings: Settings,
        sigma: float | None = None,
        modes: int | None = None,
        gap: int | None = None,
        sample: int = 0,
        *,
        network: bool = True,
    ) -> None:
        checks.instance("settings", settings, Settings)
        keep = max(settings.modes)
        modes = settings.modes[0] if modes is None else checks.whole("modes", modes, 1, keep)
        gap = long_gap(settings) if gap is None else checks.whole("gap", gap)
        sample = checks.whole("sample", sample, 0)
        checks.instance("network", network, bool)

        full = settings.full_model(sigma)
        solver = fast(full, settings.scale)
        sizes = SIZES[settings.scale]
        seed = settings.seed
        fine = eight_runs(solver, sizes.training, gap, keep, seed, group=1 + sample)
        self.training = fine.coarsen(modes, every=round(gap * full.dt / fine.delta))
        self.held_out = eight_runs(solver, sizes.held_out, gap, keep, seed, group=0)
        pushes = Pushes.of(solver, self.held_out.coarsen(modes), sizes.pushed, seed)
        judge = Judge(self.held_out, modes, seed, pushes=pushes)
        self._rules = _Rules(judge, sizes, network, full, Judge(fine, modes, seed), settings.lags)

    @classmethod
    def of(
        cls,
        training: Trajectories,
        held_out: Trajectories,
        *,
        full: FullModel | None = None,
        max_lag: float = LONGEST_LAG,
        network: bool = True,
        seed: int = 0,
        check: bool = True,
    ) -> "League":
        """Return a league on your own runs, which must be in a statistically steady state.

        If they hold no force, each model runs on its own noise, and sampling noise adds to every
        error. The row "chance" of the `table` shows how much.

        Args:
            training: The closures get its modes and its step.
            held_out: Other runs of the same flow, all of one length. They may have more modes, and
                a step that divides that of `training`.
            full: A solver for that flow. Without one there is no `response` and no `cost`.
            max_lag: The longest lag of the autocorrelations.
            network: Whether the neural network enters. It takes most of the time.
            seed: Picks the noise of the closures, and the random force beside a push.
            check: False goes on with runs that are not steady, or do not follow their equation.

        Raises:
            ValueError: If the runs are not steady, or share states. Or if they and `full` are not
                all of one flow, with one domain, equation and force.
        """
        checks.instance("network", network, bool)
        checks.instance("full", full, FullModel, optional=True)
        seed = checks.whole("seed", seed, 0)
        _require_suitable(training, held_out, max_lag)
        require_agreement("held_out", held_out, "training", training)
        # A fit checks that the runs follow their equation, and finds the law of a recorded force.
        fitted = regression(training, check=check).solve()
        summarize_reference("training", training, 0.0, check=check)
        if was_fitted_on(fitted, held_out):
            raise ValueError(
                "held_out repeats states of training; expected other runs, such as data[:4] and "
                "data[4:], or two windows of the same runs"
            )
        summarize_reference("held_out", held_out, 0.0, check=check)
        if training.force is None:  # No closure could take the force of the held-out runs.
            held_out = replace(held_out, force=None, forcing=None)

        sizes = SIZES["standard"]
        pushes = None
        if full is not None:
            require_agreement("full", full, "training", fitted)
            checks.steps_in("held_out.delta", held_out.delta, full.dt, f"steps of {full.dt:g}")
            duration = min(held_out.times[-1] / 4, _MOST_PUSHED_STEPS * full.dt)
            pushes = Pushes.of(full, held_out.coarsen(training.modes), duration, seed)

        league = cls.__new__(cls)
        league.training = training
        league.held_out = held_out
        judge = Judge(held_out, training.modes, seed, max_lag, pushes)
        league._rules = _Rules(judge, sizes, network, full, check=check)  # noqa: SLF001
        return league

    @cached_property
    def models(self) -> dict[str, Simulator]:
        """The rivals by name, such as "Smagorinsky" and "Smagorinsky, calibrated".

        They are fitted when first asked for, and then kept in the cache.
        """
        rules = self._rules
        epoch = rules.sizes.epoch if rules.has_network else 0
        models = rivals.without_closure(self.training, rules.full)
        models |= rivals.closures(self.training, rules.lags, epoch, rules.judge.seed, rules.check)
        if rules.full is not None and rules.grid_judge is not None:
            models["coarse grid"] = coarse_grid(rules.full, rules.grid_judge)
        return models

    def score(self, model: Simulator) -> xr.Dataset:
        """Let `model` replay the held-out runs under their force, and return how it does.

        Each error is that of the worst mode, and has its standard error beside it, as `…_se`:

        - `spectrum`, `acf`, `ks`: as in `burgers.compare`.
        - `flux`: of the energy that passes from modes 1 … k to the other resolved modes, as a
          share of the truth's largest flux.
        - `response`: of the mean response to a small steady force in one mode.

        The first three also have `…_limit`, the largest of their noise limits in `compare`.
        `within_chance` says that the runs last, and that no mode exceeds its limit: these data
        cannot tell the model from a perfect one. `over_target` is the largest of the three as a
        multiple of its target, and NaN after a blow-up. `survival` is the share of runs that last.
        `cost` is the CPU time per unit of simulated time, as a share of the full model's.
        """
        self._admit("model", model)
        score = self._rules.judge.score(model)
        return score.assign(self._costs({"cost": model}))

    def response(self, model: Simulator) -> xr.Dataset:
        """Return by mode k how the mean of Re ûₖ answers a small steady force in that mode.

        `truth` is the change of that mean per unit of force, and `ratio` the model's change over
        the truth's. Each has its standard error beside it, as `…_se`.
        """
        pushes = self._rules.judge.pushes
        if pushes is None:
            raise ValueError("the truth's response needs a solver; pass full= to League.of")
        self._admit("model", model)
        return pushes.responses(model)

    def table(self, **mine: Simulator) -> pd.DataFrame:
        """Return the `score` of each rival and of your models, by name, with the best first.

        ``league.table(mine=model)`` adds the row "mine", and "mine, calibrated" if that is a
        closure and not yet calibrated. `burgers.figures.league` draws the table.

        The row "chance" has the noise limits of the best rival closure: were that closure perfect,
        sampling noise would still give it such errors in one league of twenty. The order of the
        entrants that are `within_chance` means nothing.
        """
        judge = self._rules.judge
        for name, model in mine.items():
            self._admit(name, model)
        if taken := mine.keys() & {CHANCE, *self.models}:
            raise ValueError(f"{min(taken)!r} is the name of a rival; call your model otherwise")
        guests = dict(mine)
        for name, model in mine.items():
            if isinstance(model, rivals.Closure) and model.mode_damping is None:
                tuned = rivals.calibrated(name, model, self.training, judge.seed)
                guests[rivals.CALIBRATED.format(name)] = tuned

        table = _scores(judge, self.models)
        closures = [name for name, each in self.models.items() if isinstance(each, rivals.Closure)]
        best = table.loc[closures].sort_values("over_target").iloc[0]
        chance = xr.Dataset({name: best[f"{name}_limit"] for name in ERRORS} | {"survival": 1.0})
        table.loc[CHANCE] = chance.assign(over_target=over_target(chance)).to_pandas()
        table = pd.concat([table, _scores(judge, guests)])

        if costs := self._costs(self.models | guests):
            table["cost"] = pd.Series(costs)
        table["within_chance"] = table.within_chance == 1
        table = table.filter(_COLUMNS + [f"{name}_se" for name in _MEASURES])
        table = table.sort_values(["over_target", "spectrum"]).rename_axis("model")
        table.attrs = TARGETS | RESPONSE_TARGET
        return table

    def _costs(self, models: Mapping[str, Simulator]) -> dict[str, float]:
        rules = self._rules
        if rules.full is None:
            return {}
        return relative_costs(models, rules.full, rounds=1, steps=rules.sizes.timed_steps)

    def _admit(self, name: str, model: Simulator) -> None:
        """Refuse a model that cannot replay the held-out runs, and warn of an unequal footing."""
        judge = self._rules.judge
        checks.instance(name, model, Simulator)
        modes = model.active_modes
        if modes < judge.modes:
            raise ValueError(
                f"{name} has K = {modes} modes, and this league judges K = {judge.modes}; fit it "
                f"on league.training, or make a league with {modes} modes"
            )
        _require_step(f"{name}.step", model.step, judge.truth)
        faults = {
            "was fitted on the held-out runs, which flatters it": was_fitted_on(model, judge.truth),
            f"has K = {modes} modes, and its rivals have K = {judge.modes}": (
                modes > judge.modes and isinstance(model, rivals.Closure)
            ),
            "cannot take the force of the held-out runs, so sampling noise adds to its errors": (
                judge.has_force and model.forcing is None
            ),
        }
        for fault, applies in faults.items():
            if applies:
                warn(DataWarning(f"{name} {fault}; for a fair score fit it on league.training"))


@cached
def _scores(judge: Judge, models: Mapping[str, Simulator]) -> pd.DataFrame:
    """Return a row for each of the `models`."""

    def row(name: str) -> pd.Series:
        with rivals.naming(name):
            return judge.score(models[name]).astype(float).to_pandas()

    return pd.DataFrame(for_each(row, list(models))).T


def _require_suitable(training: Trajectories, held_out: Trajectories, max_lag: float) -> None:
    """Refuse runs whose sizes do not let closures be both fitted and judged."""
    for name, runs in ("training", training), ("held_out", held_out):
        checks.instance(name, runs, Trajectories)
        steps = round((runs.lengths.max() - 1) * runs.delta / training.delta)
        if steps < _FEWEST_STEPS:
            raise ValueError(
                f"{name} has runs of {steps} steps of {training.delta:g}; expected at least "
                f"{_FEWEST_STEPS}, and enough for steady statistics"
            )
    if held_out.modes < training.modes:
        raise ValueError(
            f"held_out has {held_out.modes} modes and training has {training.modes}; expected at "
            f"least as many, so pass training.coarsen({held_out.modes})"
        )
    _require_step("training.delta", training.delta, held_out)
    if (shortest := held_out.lengths.min()) < held_out.u.shape[1]:
        raise ValueError(
            f"held_out has runs of {shortest} to {held_out.u.shape[1]} states; expected one "
            f"length, such as held_out.window(0, {shortest})"
        )
    if checks.real("max_lag", max_lag) < training.delta:
        raise ValueError(
            f"max_lag={max_lag:g} is less than the step of training, {training.delta:g}; expected "
            "about the time in which the autocorrelations die away"
        )


def _require_step(name: str, step: float, held_out: Trajectories) -> None:
    checks.steps_in(name, step, held_out.delta, f"the held-out runs' steps, {held_out.delta:g}")
