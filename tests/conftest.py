import os
from importlib import import_module
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# The workers inherit this. They fill the processors, and BLAS threads would fight them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("JORDAN_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set JORDAN_DATA to the folder of public problems (see docs/corpus.md)")
    return Path(folder)


@pytest.fixture(params=["fast", "scipy"])
def backend(request, monkeypatch, in_numpy):
    """Runs a test of NumPy's loop with the `fast` extra, and as if that were not installed."""
    if request.param == "fast":
        pytest.importorskip("qdldl")
        pytest.importorskip("rslab")
    else:
        monkeypatch.setattr("solvers.linalg.sparse.fast_is_installed", lambda: False)
    return request.param


@pytest.fixture
def in_numpy(monkeypatch):
    """Runs a test as if the core had not been compiled."""
    monkeypatch.setattr("solvers.compiled.EXTENSION", None)


@pytest.fixture(params=["compiled", "numpy"])
def either_loop(request):
    if request.param == "numpy":
        request.getfixturevalue("in_numpy")
    elif not import_module("solvers").is_compiled():
        pytest.skip("the core is not compiled, or JORDAN_COMPILED is 0")
    return request.param
