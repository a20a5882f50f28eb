import threading
import time

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from sensorprint.runtime.executor import Threads, once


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


def test_threads_that_need_one_thing_at_once_make_it_once():
    made, ready = [], threading.Barrier(4)
    get = once(lambda: made.append(time.sleep(0.02)) or made)

    def ask(_):
        ready.wait(30)
        return get()

    assert list(Threads(4).map(ask, range(4))) == [[None]] * 4
