"""The likelihood, against Gaussian densities of residuals that NumPy computes."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, stats

import burgers
from burgers.terms import FORMS, evaluate, r

DELTA = 0.05
PAPERS = burgers.NARModel(
    {"v": [[-1.0, 0.5], [-2.0, 0.0]], "w": [[0.1], [0.2]]},
    noise_std=np.array([0.03, 0.02]),
    delta=DELTA,
    viscosity=0.1,
    forcing=burgers.Forcing((0.5,), DELTA),
)
COUPLED = burgers.NARModel(
    {
        "start": [[0.5], [0.2]],
        "end": [[-1.0], [-2.0]],
        "memory": [[2.0, 1.0]] * 2,
        "coupling": [[0.0], [3.0]],
    },
    noise_std=np.array([0.1, 0.05]),
    delta=DELTA,
    viscosity=0.1,
    form="extended",
    force_inside=True,
)
CORRELATION = np.array([[1, 0.6j], [-0.6j, 1]])
WEIGHTS = np.array([[0.8, 0.3], [-0.5, 0.0]])
MODELS = {
    "derived": PAPERS,
    "complex": replace(PAPERS, form="printed", coefficients={"w": [[0.1j], [0.2]]}),
    "coupled": COUPLED,
    "calibrated": replace(PAPERS, mode_damping=[1.0, 3.0]),
    "correlated": replace(PAPERS, noise_correlation=CORRELATION),
    "narma": replace(PAPERS, noise_correlation=CORRELATION, moving_average=WEIGHTS),
}


def noise_of(model, run):
    """Return g in each step that has its past, (steps, K)."""

    def along(term, lag=1):
        return evaluate(term, run, lag=lag, force_inside=model.force_inside)[0]

    rates = 0 if model.mode_damping is None else model.mode_damping
    noise = along(r(0)) - np.expm1(-rates * DELTA) * along("end")
    for name, values in model.coefficients.items():
        for lag, coefficients in enumerate(values.T, start=1):
            noise -= DELTA * coefficients * along(FORMS[model.form][name], lag)
    return noise[model.memory - 1 :]


def gaussian_density(model, noise, extra_variance=0):
    """Weigh all the steps at once, by their whole covariance matrix."""
    steps = len(noise)
    weights = np.zeros((2, 0)) if model.moving_average is None else model.moving_average
    filters = np.column_stack([np.ones(2), weights])
    filters *= (model.noise_std / np.linalg.norm(filters, axis=1))[:, None]
    spreads = [
        linalg.convolution_matrix(each, steps + weights.shape[1], "valid") for each in filters
    ]
    correlation = np.eye(2) if model.noise_correlation is None else model.noise_correlation
    blocks = [[correlation[k, m] * spreads[k] @ spreads[m].T for m in range(2)] for k in range(2)]
    half = np.block(blocks) + np.diag(np.repeat(extra_variance * np.ones(2), steps))
    covariance = np.block([[half.real, -half.imag], [half.imag, half.real]])
    parts = np.concatenate([noise.T.real.ravel(), noise.T.imag.ravel()])
    return stats.multivariate_normal(cov=covariance).logpdf(parts)


@pytest.mark.parametrize("name", MODELS)
def test_it_is_the_gaussian_density_of_the_noise(name, monkeypatch):
    monkeypatch.setattr("burgers.models.innovations._PIECE", 7)
    model = MODELS[name]
    runs = model.simulate(1.5, 9, spin_up=1)
    lengths = np.arange(31, 22, -1)
    found = model.log_likelihood(replace(runs, lengths=lengths))
    for run in 0, 8:
        noise = noise_of(model, runs[run].window(0, lengths[run]))
        assert found[run] == pytest.approx(gaussian_density(model, noise), rel=1e-9)


def test_a_white_force_that_is_not_on_record_counts_as_noise():
    model = MODELS["calibrated"]
    run = replace(model.simulate(1.5, spin_up=1), force=None)
    variance = DELTA * (np.exp(-1.0 * DELTA) * 0.5 / 2) ** 2
    expected = gaussian_density(model, noise_of(model, run), np.array([variance, 0]))
    assert model.log_likelihood(run) == pytest.approx([expected], rel=1e-9)


def test_the_noise_of_pushed_runs_has_the_size_that_the_model_draws():
    """The force stays outside the learnt step in mode 2, and none of it may be taken for noise."""
    terms = {"start": [[1.0], [2.0]], "end": [[-2.0], [-4.0]], "memory": [[2.0], [1.0]]}
    model = replace(COUPLED, coefficients=terms, forcing=PAPERS.forcing, samples=1)
    model = replace(model, mode_damping=[1.0, 3.0], noise_std=[1e-4, 1e-4])
    assert model.outside == (2,)
    runs = model.stream(50, 8, force=burgers.Forcing((1.0, 1.0), DELTA))
    per_part = model.log_likelihood(runs) / (999 * 4)
    entropy = stats.norm(scale=1e-4).entropy()
    assert per_part.mean() == pytest.approx(-entropy, abs=4 * stats.sem(per_part))


def test_a_record_that_was_cut_is_not_taken_for_no_force():
    both = replace(PAPERS, forcing=burgers.Forcing((0.5, 0.5), DELTA))
    whole = both.simulate(1)
    cut = replace(whole, force=whole.force[..., :1])
    for model, data in (both, cut), (both, replace(cut, forcing=None)), (PAPERS, cut):
        for call in model.log_likelihood, model.replay:
            with pytest.raises(ValueError, match="up to mode 1, but it acts on mode 2"):
                call(data)


def test_a_short_record_is_whole_if_the_datas_law_or_else_the_models_ends_there():
    both = replace(PAPERS, forcing=burgers.Forcing((0.5, 0.5), DELTA))
    named = PAPERS.simulate(1)
    padded = replace(named, force=np.pad(named.force, [(0, 0), (0, 0), (0, 1)]), forcing=None)
    for model, data in (both, named), (PAPERS, replace(named, forcing=None)):
        assert model.log_likelihood(data) == model.log_likelihood(padded)
        np.testing.assert_array_equal(*(model.replay(d).collect().u for d in (data, padded)))


def test_a_stream_has_the_likelihood_of_its_runs(monkeypatch):
    monkeypatch.setattr("burgers.models.stream._CHUNK_VALUES", 6)
    model = MODELS["narma"]
    stream = model.stream(2, 9)
    np.testing.assert_allclose(model.log_likelihood(stream), model.log_likelihood(stream.collect()))


def test_the_fitted_coefficients_and_noise_maximise_it():
    data = PAPERS.simulate(50, 4, spin_up=1)
    best = burgers.fit(data, PAPERS.lags, check=False)
    rivals = [replace(best, noise_std=best.noise_std * factor) for factor in (0.999, 1.001)]
    for name in "v", "w":
        for step in -1e-3, 1e-3:
            moved = {name: best.coefficients[name] + step}
            rivals.append(replace(best, coefficients=best.coefficients | moved))
    assert (
        max(rival.log_likelihood(data).sum() for rival in rivals) < best.log_likelihood(data).sum()
    )


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"forcing": burgers.Forcing((0.5,), DELTA, 0.2)}, "coloured"),
        ({"force_inside": True}, "inside the step"),
        ({"coefficients": {"f": [[0.1], [0.0]]}}, "read the force"),
        ({"moving_average": WEIGHTS}, "moving average"),
        ({"noise_std": [0.1, 0.0]}, "no density"),
        ({"delta": 2 * DELTA}, "expected the model's 2 at 0.1"),
        ({"length": 7}, "one domain"),
    ],
)
def test_what_cannot_be_exact_is_refused(changes, words):
    run = replace(PAPERS.simulate(1), force=None)
    with pytest.raises(ValueError, match=words):
        replace(PAPERS, **changes).log_likelihood(run)
