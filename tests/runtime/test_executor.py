import threading

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from sensorprint.runtime.executor import InTurn, Threads, Work


def test_a_job_runs_while_the_block_does():
    entered = threading.Event()
    with Work(Threads()).meanwhile(lambda: entered.wait(30)) as result:
        entered.set()
    assert result() is True


def test_where_jobs_take_turns_it_ends_before_the_block_begins():
    entered = threading.Event()
    with Work(InTurn()).meanwhile(lambda: entered.wait(0.05)) as result:
        entered.set()
    assert result() is False


def test_its_error_reaches_whoever_asks_for_its_result():
    with Work(Threads()).meanwhile(lambda: 1 / 0) as result, pytest.raises(ZeroDivisionError):
        result()


def test_maps_that_overlap_give_blas_its_threads_back_when_the_last_ends():
    def threads():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    with threadpool_limits(2, "blas"):
        before = threads()
        if before != {2}:
            pytest.skip("This BLAS has no threads to limit.")
        first, second = (Threads().map(np.negative, [1, 2]) for _ in range(2))
        assert (next(first), next(second), list(first), threads()) == (-1, -1, [-2], {1})
        assert (list(second), threads()) == ([-2], before)
