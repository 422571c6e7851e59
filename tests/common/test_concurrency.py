"""Ctrl-C, threads and forks."""

import gc
import itertools
import os
import pickle
import signal
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import flint
import numpy as np
import pytest
import scipy.stats

import waring
from waring import credit, events, independent, mixture

posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and interval timers")
P = np.random.default_rng(0).random(10**5)


def uniform(n):
    return [Fraction(1, k + 1) for k in range(n + 1)]


def modes():
    """FLINT's precision, and sums that show the rounding mode, the width of long double, and any flushing."""
    one, tiny = np.ones(1), np.full(1, 5e-324)
    sums = [one + 2.0**-54, one - 2.0**-55, tiny + tiny, one.astype(np.longdouble) + 2.0**-63]
    return flint.ctx.prec, np.geterr(), [value[0] for value in sums]


# Each would run for many seconds, or for hours.
LONG = {
    "a batch": lambda: waring.pmf(np.broadcast_to(1e-3 ** np.arange(601.0), (20_000, 601)), method="direct", workers=2),
    "one raw row": lambda: waring.pmf(np.ones(10**5), method="first", precision="longdouble", check=False),
    "raw rows": lambda: waring.pmf(
        np.ones((3, 10**5)), method="symmetrical", precision="longdouble", check=False, workers=2
    ),
    "a table": lambda: waring.table(np.ones(4000), method="direct", precision="longdouble", check=False),
    "fractions": lambda: waring.pmf([uniform(12_000)] * 4, workers=2),
    "a formula": lambda: waring.pmf(lambda k: 1 / (k + 1), n=25_000),
    "enclose": lambda: waring.enclose(lambda k: 1 / (k + 1), n=10_000),
    "exact_pmf": lambda: waring.exact_pmf(uniform(20_000)),
    "moments": lambda: waring.moments(np.full(10**6, 1e-6)),
    "weights": lambda: independent.pmf([P[:30_000]] * 2, weights=np.arange(30_000) % 200, workers=2),
    "logpmf": lambda: independent.logpmf(np.tile(P, 10)),
    "a copula": lambda: credit.gaussian_copula(P, [0.3, 0.5], workers=2),
    "student": lambda: credit.student_copula(P, 0.3, df_name=4),
    "integrate": lambda: mixture.integrate(10**6, scipy.stats.uniform(), tol=1e-7),
}


def interrupt(call):
    """Press Ctrl-C once the call has had a third of a second of the processor."""
    previous = signal.signal(signal.SIGPROF, signal.default_int_handler)
    gc.disable()  # Python drops an exception that lands in a collector's callback, and Hypothesis installs one
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_PROF, 0.3)
            call()
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, previous)
        gc.enable()


@posix
@pytest.mark.parametrize("name", LONG)
def test_ctrl_c_leaves_nothing_behind(name):
    before, threads = modes(), threading.active_count()
    interrupt(LONG[name])
    assert modes() == before and threading.active_count() == threads
    assert waring.pmf(lambda k: 1 / (k + 1), n=3).tolist() == [0.25] * 4


TOOL_ID = 4  # in sys.monitoring; debuggers, coverage, profilers and Hypothesis use 0 to 3


def interrupt_at(step, call):
    """Press Ctrl-C at this step of the call. Return the exception, or None if the call has fewer steps.

    The steps are where Python looks for signals: as a Python function starts, and as a compiled one returns.
    """
    monitoring, steps, thread = sys.monitoring, itertools.count(), threading.get_ident()

    def press(*event):
        del event  # or the traceback would keep the called object alive, which that of a real signal does not
        if threading.get_ident() == thread and next(steps) == step:
            raise KeyboardInterrupt

    monitoring.use_tool_id(TOOL_ID, "Ctrl-C")
    monitoring.register_callback(TOOL_ID, monitoring.events.PY_START, press)
    monitoring.register_callback(TOOL_ID, monitoring.events.C_RETURN, press)
    gc.disable()  # as in `interrupt`
    try:
        monitoring.set_events(TOOL_ID, monitoring.events.PY_START | monitoring.events.CALL)  # CALL turns on C_RETURN
        call()
    except KeyboardInterrupt as error:
        return error
    finally:
        monitoring.set_events(TOOL_ID, 0)
        monitoring.free_tool_id(TOOL_ID)
        gc.enable()
    assert next(steps) <= step, "the call swallowed Ctrl-C"
    return None


PICKLED_POOL = pickle.dumps(credit.Pool("2025-01-15", "5Y", [0.01, 0.02], recovery=0.4, discount=0.04))
SHORT = {
    "a formula": lambda: waring.pmf(lambda k: 1 / (k + 1), n=2),
    "a formula in floats": lambda: waring.pmf(lambda k: 1 / (k + 1), n=2, method="first"),
    "enclose": lambda: waring.enclose(lambda k: 1 / (k + 1), n=2),
    "bonferroni": lambda: events.bonferroni([1, 1, 0.25], 1, n=3),
    "a distribution": lambda: waring.Distribution([0.5, 0.5]).logpmf(1),
    "unpickling": lambda: pickle.loads(PICKLED_POOL),
}


@pytest.mark.parametrize("name", SHORT)
def test_ctrl_c_at_any_step_leaves_nothing_behind(name):
    call, before, errors = SHORT[name], modes(), []
    call()  # so that no import is interrupted
    for step in itertools.count():
        error = interrupt_at(step, call)
        if error is None:
            break
        errors.append(error)  # a notebook keeps them too, and with them their frames
        assert modes() == before
    assert len(errors) > 50
    other = threading.Thread(target=call, daemon=True)  # it would wait for ever for a lock that was left held
    other.start()
    other.join(timeout=60)
    assert not other.is_alive()


@posix
def test_ctrl_c_frees_the_scratch():
    independent.pmf([0.5], weights=[2])
    tracemalloc.start()
    interrupt(LONG["weights"])
    gc.collect()
    left, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert left < 10**6 and peak > 4 * 10**7


def mixed_work(i):
    calls = [
        lambda: waring.pmf(lambda k: np.exp(-np.sqrt(k) * (1 + i)), n=40 + 7 * i),
        lambda: waring.enclose(lambda k: 1 / (1 + i * k), n=30)[1],
        lambda: waring.logpmf(uniform(20 + i)),
        lambda: waring.pmf(np.tile(1e-3 ** np.arange(100.0 + i), (50, 1))),
        lambda: independent.pmf(P[: 500 * i] ** 9),
        lambda: credit.gaussian_copula(P[:60], i / 40),
    ]
    return calls[i % len(calls)]().tobytes()


def test_threads_give_the_serial_result(monkeypatch):
    monkeypatch.setattr(flint.ctx, "prec", 77)
    before, interval, serial = modes(), sys.getswitchinterval(), list(map(mixed_work, range(36)))
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(8) as pool:
            assert list(pool.map(mixed_work, list(range(36)) * 3)) == serial * 3
    finally:
        sys.setswitchinterval(interval)
    assert modes() == before


@posix
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_forked_while_another_thread_is_inside_a_formula(tmp_path):
    before, serial = modes(), list(map(mixed_work, range(6)))
    inside, release = threading.Event(), threading.Event()

    def waiting(k):
        inside.set()
        release.wait()
        return 1 / (k + 1)

    thread = threading.Thread(target=waring.pmf, args=(waiting, 3))
    thread.start()
    inside.wait()
    if (child := os.fork()) == 0:
        try:
            signal.alarm(60)
            independent.pmf(np.tile(P[:200], (3000, 1)), workers=2)
            (tmp_path / "child").write_bytes(pickle.dumps((list(map(mixed_work, range(6))), modes())))
        finally:
            os._exit(0)
    release.set()
    thread.join()
    os.waitpid(child, 0)
    assert pickle.loads((tmp_path / "child").read_bytes()) == (serial, before)
