import io
from contextlib import redirect_stdout

import pytest

import burgers


def printed(value, encoding):
    console = io.TextIOWrapper(io.BytesIO(), encoding)
    with redirect_stdout(console):
        print(value, repr(value), flush=True)
    return console.buffer.getvalue().decode(encoding)


@pytest.fixture(scope="module")
def shown():
    """One of each public class that writes its own repr, by name."""
    full = burgers.FullModel(0.1, modes=32, dt=0.005)
    wide = full.simulate(8, 2, gap=4, keep=16, spin_up=5)
    data, other = wide.coarsen(8), full.simulate(8, 2, gap=4, keep=8, spin_up=5, seed=1)
    model = burgers.fit(data)
    values = [
        full,
        data,
        model,
        model.stream(1),
        burgers.regression(data),
        burgers.fit(data, form="extended"),
        burgers.summarize(data),
        burgers.compare(data, other),
        burgers.select(data, other, [1]),
        burgers.forecast(model, data, 0.1, 2),
        burgers.sparse_regression(data, {"v": 1}),
        burgers.fit_high_modes(wide, 8),
    ]
    return {type(value).__name__: value for value in values}


def test_every_class_with_a_repr_of_its_own_is_tried(shown):
    def writes_its_own(kind):
        code = getattr(kind.__repr__, "__code__", None)
        return code is not None and code.co_filename.startswith(burgers.__path__[0])

    classes = [kind for name in burgers.__all__ if isinstance(kind := getattr(burgers, name), type)]
    tried = {type(value).__repr__ for value in shown.values()}
    assert [kind for kind in classes if writes_its_own(kind) and kind.__repr__ not in tried] == []


@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "cp437"])
def test_everything_prints_legibly_on_a_legacy_console(shown, encoding):
    for value in shown.values():
        assert "\\" not in printed(value, encoding)


def test_only_what_the_console_lacks_is_spelled_out(shown):
    for encoding, tau, sign in ("utf-8", "τ", "±"), ("cp1252", "tau", "±"), ("ascii", "tau", "+/-"):
        text = printed(shown["Comparison"], encoding)
        assert f"ACF error to {tau} = 3" in text
        assert sign in text
