import threading

import pytest

from sensorprint.executor import InTurn, Threads, Work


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
