from burgers.runtime import source_digest


def test_a_digest_follows_every_python_file_and_nothing_else(tmp_path):
    def digest(name, files):
        for path, text in files.items():
            (tmp_path / name / path).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name / path).write_text(text)
        return source_digest(tmp_path / name)

    files = {"a.py": "x = 1", "inner/b.py": "y = 2"}
    first = digest("first", files)
    assert digest("moved", files | {"notes.txt": "", ".#a.py": "lock"}) == first
    assert digest("edited", files | {"inner/b.py": "y = 3"}) != first
    assert digest("first", {"a.py": "x = 2"}) == first  # It describes the code that was imported.
