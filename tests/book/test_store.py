import pytest

from burgers_book.building import store
from burgers_book.building.store import Store

OUTPUTS = [[], [{"output_type": "stream", "name": "stdout", "text": "1.2\n"}]]


def recalled(book, **values):
    return Store(book).load(book.chapter("first").given(values))


@pytest.fixture
def ran(tiny, tmp_path, monkeypatch):
    """The tiny book, with a library of its own, after its first chapter has run."""
    (tmp_path / "library").mkdir()
    monkeypatch.setattr(store, "_CODE", [tmp_path / "library"])
    Store(tiny).save(tiny.chapter("first"), OUTPUTS)
    return tiny


def test_outputs_outlive_a_change_of_prose(ran):
    ran.write("first", "print(sum(sigmas))", "New words.")
    assert recalled(ran) == OUTPUTS


def test_outputs_do_not_outlive_a_change_of_code(ran):
    ran.write("first", "print(max(sigmas))")
    assert recalled(ran) is None


def test_outputs_belong_to_their_parameters(ran):
    assert recalled(ran, sigmas=[0.5]) is None
    assert recalled(ran, sigmas=[1.0, 0.2], undeclared=1) == OUTPUTS


@pytest.mark.parametrize("changed", ["../library/solver.py", "data/result.nc", "book/a.py"])
def test_outputs_do_not_outlive_a_change_of_the_library_or_the_data(ran, changed):
    (ran.root / changed).write_text("new")
    assert recalled(ran) is None


def test_a_damaged_entry_counts_as_missing(ran, tmp_path):
    (entry,) = (tmp_path / "cache").rglob("*.json")
    entry.write_bytes(entry.read_bytes()[:20])
    assert recalled(ran) is None


def test_a_cache_that_cannot_be_written_stops_nothing(tiny, tmp_path):
    (tmp_path / "cache").write_text("not a directory")
    Store(tiny).save(tiny.chapter("first"), OUTPUTS)
    assert recalled(tiny) is None


def test_outputs_do_not_outlive_a_change_of_another_chapters_computation(ran):
    ran.write("second", "print(1)")
    assert recalled(ran) == OUTPUTS
    ran.write("second", ":tags: [computation]\nprint(1)")
    assert recalled(ran) is None


def test_what_ran_while_the_library_was_edited_is_not_kept(ran, tmp_path):
    before = Store(ran)
    edited = tmp_path / "library" / "solver.py"
    edited.touch()
    before.save(ran.chapter("second"), OUTPUTS)
    edited.unlink()
    assert Store(ran).load(ran.chapter("second")) is None
