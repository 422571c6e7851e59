"""The harness: `race` times waring and its peers in turn, and `--results=FILE` keeps the rows that it prints."""

import contextlib
import io
import math
import platform
import sysconfig
import time
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

import pytest
import results
import threadpoolctl

import waring

SECONDS = 1.0  # for one race, unless three rounds take longer
PEERS = [
    "scipy",
    "python-flint",
    "mpmath",
    "numba",
    "fast-poibin",
    "financepy",
    "creditriskengine",
    "quantlib",
    "open-source-risk-engine",
    "openpyxl",
    "python-calamine",
]
_topics = {}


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
        self.error_text = "" if self.error is None else f"{self.error(result):.0e}".replace("nan", "failed")

    def lap(self):
        call = self.call
        for _ in range(self.repeats):
            call()

    def timed_lap(self):
        start = time.perf_counter()
        self.lap()
        self.best = min(self.best, (time.perf_counter() - start) / self.repeats * self.scale)


@pytest.fixture
def race(benchmark, request):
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
        assert all(row.work != work for rows in _topics.values() for row in rows), "each race needs a name of its own"
        rows = _topics.setdefault(request.module.__doc__, [])
        rows += [results.Row(work, runner.name, runner.best, runner.error_text) for runner in runners]

    return run


def pytest_addoption(parser):
    parser.addoption("--results", type=Path, metavar="FILE", help="also write the rows to this Markdown file")


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config):
    config.option.benchmark_quiet = True  # its own table would show laps, not calls
    if config.option.results and not config.option.results.parent.is_dir():
        raise pytest.UsageError(f"--results: there is no folder {config.option.results.parent}")


def _machine():
    cpuinfo = Path("/proc/cpuinfo")
    names = [line for line in cpuinfo.read_text().splitlines() if "model name" in line] if cpuinfo.exists() else []
    pools = [pool for pool in threadpoolctl.threadpool_info() if pool["user_api"] == "blas"]
    installed = {package.name.lower().replace("_", "-"): package.version for package in metadata.distributions()}
    with contextlib.redirect_stdout(io.StringIO()) as config:
        waring.show_config()
    return [
        f"{names[0].split(': ')[1] if names else platform.processor()}, {sysconfig.get_platform()}",
        *config.getvalue().splitlines(),
        "BLAS: " + ", ".join(sorted({f"{pool['internal_api']} for {pool.get('architecture')}" for pool in pools})),
        "peers: " + ", ".join(f"{name} {installed[name]}" for name in PEERS if name in installed),
    ]


def pytest_terminal_summary(terminalreporter, exitstatus, config):
    if _topics:
        warnings = ["**Rows are missing: a benchmark failed, or the run was stopped.**"] if exitstatus else []
        text = results.text(warnings + _machine(), _topics)
        terminalreporter.write(f"\n{text}\n")
        if config.option.results:
            config.option.results.write_text(text, "utf-8")
