import re

import numpy as np

import burgers


def test_a_model_shows_each_coefficient_with_its_error():
    values = np.array([[0.123456, -2.0], [30.0, 4e-9]])
    errors = np.array([[0.00123, 0.5], [np.nan, 1e-9]])
    model = burgers.NARModel({"w": values}, [0.5, 0.25], 0.1, 0.02, standard_errors={"w": errors})
    for shown in repr(model), model._repr_html_():
        for cell in "w, lag 2", "0.1235 ± 0.0012", "-2.00 ± 0.50", "4e-09 ± 1e-09", "0.25":
            assert cell in shown
        assert "the noise stands for it" in shown


def test_many_lags_continue_below_instead_of_running_off_the_screen():
    text = repr(burgers.NARModel({"v": np.arange(100.0, 140).reshape(2, 20)}, [1, 1], 0.1, 0.02))
    assert max(map(len, text.splitlines())) <= 88
    assert sorted(map(int, re.findall(r"\b1\d\d\b", text))) == list(range(100, 140))


def test_a_files_name_stays_text_in_jupyter():
    name = "<script>alert(1)</script>.csv"
    runs = [np.ones((5, 2)), np.ones((3, 2))]
    shown = burgers.Trajectories(runs, 0.1, parameters={"files": [name]})._repr_html_()
    assert "<script>" not in shown
    assert "&lt;script&gt;" in shown
    assert "3 to 5" in shown


def test_the_papers_forms_are_shown_in_the_books_notation():
    derived = burgers.NARModel({"w": np.ones((2, 3))}, [1, 1], 0.1, 0.02)
    printed = burgers.NARModel({"w": np.ones((2, 1))}, [1, 1], 0.1, 0.02, "printed")
    assert "w = W(j) = −(ik/2)·Σ ũ(1)·ũ(j)" in repr(derived)
    assert "w = W(j) = −Σ ũ(1)·ũ(j)" in repr(printed)
    assert r"\sum_{j=1}^{3} c^{\text{w}}_j\,W^{n,j}" in derived._repr_html_()


def test_a_coefficient_that_the_data_do_not_settle_shows_an_infinite_error():
    model = burgers.NARModel({"v": [[0.12]]}, [1], 0.1, 0.02, standard_errors={"v": [[np.inf]]})
    assert "0.12 ± inf" in repr(model)
