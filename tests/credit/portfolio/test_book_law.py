"""`Portfolio.distribution` and its picture."""

import numpy as np
import pytest
from sample_books import LOSSES, MATRIX, RHO, P, lognormal_book

from waring.credit import Portfolio


def test_a_smooth_book_has_one_peak_and_keeps_its_mean():
    book = Portfolio(*lognormal_book(3000)[:2], 0.1)
    law = book.distribution.pmf(np.arange(book.distribution.ppf(0.999)))
    rises = np.diff(law) > 0
    assert law.argmax() > 6 and rises[: law.argmax()].all() and not rises[law.argmax() :].any()
    assert book.distribution.mean() * book.unit == pytest.approx(book.expected_loss, rel=1e-6)


def test_the_plot_is_in_money():
    axes = Portfolio(P, 1000 * LOSSES, RHO).plot(pytest.importorskip("matplotlib.figure").Figure().subplots())
    assert [line.get_xdata()[0] for line in axes.lines[:2]] == [pytest.approx(2125), 38_000]
    masses, edges, _ = axes.patches[0].get_data()
    assert edges[-1] > 100_000 and 0.999 < masses.sum() <= 1


def test_plot_takes_axes_first():
    with pytest.raises(TypeError, match="ax must be matplotlib axes, not 'loss.png'"):
        Portfolio(P, LOSSES, RHO).plot("loss.png")


@pytest.mark.parametrize(
    ("options", "tol"),
    [
        ({}, 3e-3),
        ({"lgd": 0.45, "lgd_std": 0.25}, 3e-3),
        ({"sectors": np.arange(300) % 3, "sector_correlation": MATRIX}, 3e-2),
    ],
)
def test_the_law_has_the_books_mean_and_shortfall(options, tol):
    book = Portfolio(*lognormal_book(300), **options)
    law, unit = book.distribution, book.unit
    assert law.mean() * unit == pytest.approx(book.expected_loss, rel=tol / 30, abs=0)
    assert law.expected_shortfall(0.9) * unit == pytest.approx(book.expected_shortfall(0.9), rel=tol, abs=0)
