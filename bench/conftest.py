"""The harness: `race` times waring and its peers in turn, and one table shows time, error and ratio."""

import math
import platform
import time
from dataclasses import dataclass
from pathlib import Path

import pytest
import threadpoolctl

import waring

SECONDS = 1.0  # for one race, unless three rounds take longer
_lines = []


@dataclass
class Runner:
    name: str
    call: object
    error: object = None  # a function of the call's result
    scale: float = 1.0  # the work is this many calls
    best: float = math.inf

    def warm_up(self):
        result = self.call()
        start = time.perf_counter()
        self.call()
        self.once = time.perf_counter() - start
        self.repeats = max(1, int(5e-3 / self.once))
        self.error_text = "" if self.error is None else f"{self.error(result):.0e}"

    def lap(self):
        call = self.call
        for _ in range(self.repeats):
            call()

    def timed_lap(self):
        start = time.perf_counter()
        self.lap()
        self.best = min(self.best, (time.perf_counter() - start) / self.repeats * self.scale)


def _time_text(seconds):
    unit, size = next(pair for pair in [("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 0)] if seconds >= pair[1])
    return f"{seconds / (size or 1e-9):.3g} {unit}"


def _ratio_text(ratio):
    return f"{ratio:.3g}" if ratio < 100 else f"{ratio:.0f}"


@pytest.fixture
def race(benchmark):
    """race(work, ours, *peers), each runner being (name, call[, error[, scale]]).

    Laps alternate, so that a busy spell on the machine falls on all alike; each runner's best lap counts.
    """

    def run(work, *entries):
        ours, *peers = runners = [Runner(*entry) for entry in entries]
        with threadpoolctl.threadpool_limits(1):
            for runner in runners:
                runner.warm_up()
            rounds = max(3, int(SECONDS / sum(runner.once * runner.repeats for runner in runners)))

            def others():
                for peer in peers:
                    peer.timed_lap()

            benchmark.pedantic(ours.lap, setup=others, rounds=rounds)
        ours.best = benchmark.stats.stats.min / ours.repeats * ours.scale
        benchmark.extra_info["seconds"] = {runner.name: runner.best for runner in runners}
        for runner in runners:
            ratio = "" if runner is ours else _ratio_text(runner.best / ours.best)
            _lines.append([work * (runner is ours), runner.name, _time_text(runner.best), runner.error_text, ratio])

    return run


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config):
    config.option.benchmark_quiet = True  # its own table would show laps, not calls


def pytest_terminal_summary(terminalreporter):
    cpuinfo = Path("/proc/cpuinfo")
    names = [line for line in cpuinfo.read_text().splitlines() if "model name" in line] if cpuinfo.exists() else []
    blas = {(pool["internal_api"], pool.get("architecture")) for pool in threadpoolctl.threadpool_info()}
    terminalreporter.section("time, error, and how many times as long as waring each peer takes")
    terminalreporter.line(f"{names[0].split(': ')[1] if names else platform.processor()}; thread pools: {blas}")
    waring.show_config()
    table = [["work", "runner", "time", "error", "ratio"], ["---"] * 5, *_lines]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for line in table:
        terminalreporter.line("| " + " | ".join(map(str.ljust, line, widths)) + " |")
