"""A life table for the tests."""

import math

import numpy as np

from waring import life

# Makeham's law, from age 20, and closed at 130.
A, B, C = 0.00022, 2.7e-6, 1.124
QX = np.append(-np.expm1(-A - B * C ** np.arange(20.0, 130) * (C - 1) / math.log(C)), 1)


def alive(ages, per_year, **options):
    years = np.arange(112 * per_year)[:, None] / per_year
    return life.survival(QX, ages, years, first_age=20, **options)
