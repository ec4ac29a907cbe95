"""A study that is killed resumes from what it had saved, and gives the very same numbers."""

import subprocess
import sys

import xarray as xr

import burgers
from burgers.studies import Candidate, Experiment

KILLED_IN_THE_FIFTH_WRITE = """
import itertools, os, runpy, sys, joblib
writes, dump = itertools.count(1), joblib.numpy_pickle.dump

def die_halfway(value, file, **options):
    if next(writes) == 5:
        file.write(b"half of a result")
        file.flush()
        os.kill(os.getpid(), 9)
    dump(value, file, **options)

joblib.numpy_pickle.dump = die_halfway
runpy.run_path(sys.argv[1])["study"]()
"""


def study():
    experiment = Experiment(burgers.FullModel(sigma=0.2, modes=64, dt=0.004), "smoke", keep=2)
    (model,) = experiment.fit([Candidate(2, 10)])
    return experiment.score(model, runs=24)


def test_a_killed_study_goes_on_from_what_it_had_saved(tmp_path, monkeypatch):
    monkeypatch.setenv("BURGERS_THREADS", "1")  # So that the writes come in a known order.
    monkeypatch.setenv("BURGERS_CACHE", str(tmp_path / "uninterrupted"))
    expected = study()

    monkeypatch.setenv("BURGERS_CACHE", str(tmp_path / "killed"))
    killed = subprocess.run([sys.executable, "-c", KILLED_IN_THE_FIFTH_WRITE, __file__])
    assert killed.returncode != 0
    saved = {path: path.stat().st_mtime_ns for path in (tmp_path / "killed").rglob("output.pkl")}
    assert len(saved) == 4
    xr.testing.assert_identical(study(), expected)
    assert saved == {path: path.stat().st_mtime_ns for path in saved}
