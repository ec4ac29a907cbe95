import errno
import json

import pytest

from burgers_book.building.destination import publish


def laid_out(directory, files):
    for name, text in files.items():
        (directory / name).parent.mkdir(parents=True, exist_ok=True)
        (directory / name).write_text(text)
    return directory


def contents(directory):
    files = (path for path in directory.rglob("*") if path.is_file() and path.suffix != ".json")
    return {path.relative_to(directory).as_posix(): path.read_text() for path in files}


@pytest.fixture
def out(tmp_path):
    first = {"index.html": "old", "gone/page.html": "old", "_images/a.png": "old"}
    publish(laid_out(tmp_path / "first", first), tmp_path / "out")
    return laid_out(tmp_path / "out", {"_images/mine.png": "mine"})


def test_a_new_book_removes_only_what_the_last_one_wrote(out, tmp_path):
    publish(laid_out(tmp_path / "new", {"index.html": "new"}), out)
    assert contents(out) == {"index.html": "new", "_images/mine.png": "mine"}
    assert not (out / "gone").exists()


def test_a_file_of_the_user_is_never_replaced(out, tmp_path):
    before = contents(out)
    with pytest.raises(ValueError, match=r"mine\.png is in the book's way"):
        publish(laid_out(tmp_path / "new", {"index.html": "new", "_images/mine.png": "new"}), out)
    assert contents(out) == before


def test_a_full_disk_leaves_the_last_book_whole(out, tmp_path, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = contents(out)
    monkeypatch.setattr("shutil.copyfile", full)
    with pytest.raises(OSError, match="No space"):
        publish(laid_out(tmp_path / "new", {"index.html": "new"}), out)
    assert contents(out) == before


def test_a_manifest_cannot_reach_outside_its_directory(out, tmp_path):
    outside = laid_out(tmp_path, {"outside.txt": "mine"}) / "outside.txt"
    (out / ".burgers-book.json").write_text(json.dumps(["../outside.txt", str(outside)]))
    publish(laid_out(tmp_path / "new", {"other.html": "new"}), out)
    assert outside.exists()
