"""Run families of random cases, each with a time limit, and print a table of how near they came to their bounds.

A family takes a random generator, and returns its labels and its error over its bound, or None to skip the case.
"""

import collections
import contextlib
import math
import signal
import time

import numpy as np

import waring

CASE_SECONDS = 60  # of processor time, with the truth that a case computes


def pick(rng, options):
    return options[rng.integers(len(options))]


@contextlib.contextmanager
def time_limit(seconds):
    """Raise TimeoutError after that much processor time. Windows has no such timer, and so no limit."""
    if not hasattr(signal, "setitimer"):
        yield
        return

    def stop(*_):
        raise TimeoutError(f"the case took over {seconds} s")

    previous = signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, previous)


def search(families, seconds=60, seed=0):
    """Share the time evenly among the families. Return whether anything was found."""
    answered, worst, refused, findings = collections.Counter(), collections.defaultdict(float), 0, 0
    for index, family in enumerate(families):
        deadline, number = time.monotonic() + seconds / len(families), 0
        while time.monotonic() < deadline:
            number += 1
            try:
                with time_limit(CASE_SECONDS):
                    labels, ratio = family(np.random.default_rng([seed, index, number])) or ([], 0)
            except waring.PrecisionError:
                refused += 1
                continue
            except Exception as error:
                labels, ratio = [family.__name__], math.inf
                print(repr(error)[:300])
            if not ratio <= 1:
                findings += 1
                print(f"{family.__name__}(default_rng({[seed, index, number]})) gives {float(ratio):.6g} {labels}")
            for label in labels:
                answered[label] += 1
                worst[label] = max(worst[label], float(ratio))
    print("| cases | answered | largest error over bound |\n|---|---|---|")
    for label in sorted(answered):
        print(f"| {label} | {answered[label]:,} | {worst[label]:.4g} |")
    print(f"{refused:,} more were refused; {findings} findings")
    return findings > 0
