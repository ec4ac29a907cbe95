"""Whether data can stand as the truth by which a model is judged, chosen or calibrated."""

from collections.abc import Sequence

from ..runtime import checks
from .collector import Source, summary_of
from .steadiness import Course, unsteadiness
from .summary import Summary

REGARDLESS = "To go on regardless, pass check=False (--no-check)"
_FLATTERED = (
    "the model was fitted on these data, which flatters it; simulate others with another `seed=`, "
    f"or hold some out, by fitting with `stop=` and comparing with `start=`. {REGARDLESS}"
)


def summarize_reference(
    name: str,
    data: Source,
    max_lag: float,
    fingerprint: Sequence[int] = (),
    check: bool = True,
    *,
    steady: bool = True,
) -> Summary:
    """Summarize `data`, or raise a ValueError if they would misjudge a model.

    Args:
        name: What the message calls them.
        data, max_lag: See `summarize`.
        fingerprint: That of the model. A summary no longer shows whether it holds those states.
        check: Refuse runs that blew up, that are not steady, or that the model was fitted on.
        steady: False for a transient that is to be replayed.
    """
    checks.instance("check", check, bool)
    summary = summary_of(name, data, max_lag, fingerprint)
    if not check:
        return summary
    if summary.blown_up:
        raise ValueError(f"{summary.losses(name)}; the rest are a biased sample. {REGARDLESS}")
    if summary.repeats_training:
        raise ValueError(_FLATTERED)
    if steady:
        require_steady(name, summary)
    return summary


def require_steady(name: str, data: Source) -> None:
    """Raise a ValueError if `data` decay, drift, keep a symmetry, or are a brief transient.

    Args:
        name: What the message calls them.
        data: `Trajectories`, a list of them, a `Stream` or a `Summary`.
    """
    require_steady_courses(name, summary_of(name, data, 0.0).courses)


def require_steady_courses(name: str, courses: Sequence[Course]) -> None:
    """Do what `require_steady` does, for data whose `courses` some pass has kept."""
    sign = unsteadiness(courses)
    if sign:
        raise ValueError(
            f"{name} is not in a steady state, and so has no statistics to match: {sign} (usual "
            "causes: a spin-up that was left in, a flow without a force, or too short a run). Cut "
            "out what is not steady, with `start=` or `stop=` when reading or with "
            f"Trajectories.window, or judge a transient by model.replay. {REGARDLESS}"
        )


def was_fitted_on(model: object, data: Source) -> bool:
    """Return whether `data` hold states that `model` was fitted on.

    A model keeps hashes of 64 states from all over its training data, and of the first 32. A copy
    that was rounded is not recognised.
    """
    return summary_of("data", data, 0.0, getattr(model, "fingerprint", ())).repeats_training
