"""`solve_many`, on every kind of executor."""

import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from algebras import MIXED
from numpy.testing import assert_allclose

from solvers import LCP, gallery, solve_many

PROBLEM, (SOLUTION, _) = gallery.random_monotone(MIXED)


def assert_sweeps(executor):
    problems = [LCP([[1]], [-k]) for k in range(6)]
    results = solve_many([*problems, "no problem", PROBLEM], executor=executor, trace=True)
    assert [result.x[0] for result in results[:6]] == list(range(6))
    assert results[6].status == "stalled" and "problem must be" in results[6].message
    assert_allclose(results[7].x, SOLUTION, atol=1e-6)


def test_sweeps():
    assert_sweeps(None)
    for pool in (ThreadPoolExecutor(3), ProcessPoolExecutor(2, get_context("spawn"))):
        with pool:
            assert_sweeps(pool)
    with pytest.raises(TypeError, match="tolerance"):
        solve_many([PROBLEM], tolerance=1)


def test_a_sweep_on_a_local_dask_cluster():
    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **settings) as cluster,
        cluster.get_client() as client,
    ):
        assert_sweeps(client.get_executor())
        first, second = solve_many([PROBLEM] * 2, executor=client)
    assert first.success and not np.shares_memory(first.x, second.x)


def test_workers_get_one_blas_thread_and_a_progress_bar(capsys):
    pools, seen = pytest.importorskip("threadpoolctl"), set()
    pytest.importorskip("tqdm")

    def threads():
        ours = [pool for pool in pools.threadpool_info() if "scipy_openblas" in pool["prefix"]]
        return {pool["num_threads"] for pool in ours or pytest.skip("needs the wheels' BLAS")}

    with pools.threadpool_limits(2), ThreadPoolExecutor(2) as pool:
        before = threads()
        solve_many(
            [PROBLEM] * 3, executor=pool, progress=True, callback=lambda _: seen.update(threads())
        )
        assert seen == {1} and threads() == before
    assert "3/3" in capsys.readouterr().err


def test_a_cancelled_executor():
    pool = ThreadPoolExecutor(1)

    def problems_are_queued_by_now(iterate):
        time.sleep(0.05)
        pool.shutdown(wait=False, cancel_futures=True)

    results = solve_many([PROBLEM] * 4, executor=pool, callback=problems_are_queued_by_now)
    assert results[0].success and [result.status for result in results[1:]] == ["stalled"] * 3
