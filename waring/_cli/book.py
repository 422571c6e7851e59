"""`waring portfolio`: from the columns of a loan book, and the flags, to the library's `Portfolio`."""

import argparse
import re
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import credit
from .._common import Array, arrays, checks
from .._common.errors import located
from .._common.labels import MISSING_LABELS, fold
from . import lookup
from .lookup import PD_NAMES
from .reader import MISSING, Column, Source, from_words

_EXPOSURE_NAMES = ("EAD", "exposure", "exposure at default")
_LGD_NAMES = ("LGD", "loss given default")
_NAME_NAMES = ("name", "obligor", "borrower", "counterparty")
_ABOUT_LGD = re.compile("lgd|given default|recovery", re.IGNORECASE)
_GAPS = re.compile(r"[\s_&/,.-]++(?![\d]|$)")  # between words; a sign or a digit may tell two labels apart


def _number(flag: str, word: str) -> float:
    return float(from_words([word], f"{flag}, number", may_be_list=False).floats()[0])


class Groups(NamedTuple):
    """Sectors or borrowers. Loan i is in names[codes[i]], which is spelled as on the first row that has it."""

    codes: Array
    names: list[str]

    @classmethod
    def of(cls, column: Column) -> Groups:
        labels = column.labels()
        code_of = {label: code for code, label in enumerate(dict.fromkeys(labels))}
        codes = np.fromiter(map(code_of.get, labels), np.intp, len(labels))
        first_rows = np.searchsorted(np.maximum.accumulate(codes), np.arange(len(code_of)))
        return cls(codes, column[first_rows].texts())

    def of_each_loan(self) -> Array:
        """Names rather than codes, so that the library's errors quote them."""
        return np.array(self.names, object)[self.codes]


class Book:
    """The loans of a file, as the library's `Portfolio`."""

    def __init__(self, source: Source, options: argparse.Namespace, stage: Callable[[str], None]) -> None:
        self._source, self._options, self._stage = source, options, stage
        self.tab = source.sheet.worksheet and source.sheet.worksheet.tab  # its name, if the file is a workbook
        self._used: list[str] = []  # which column gave what
        self.p = self._probabilities()
        exposures = self._required(
            "exposure", "exposure", "--exposure-column", options.exposure_column, _EXPOSURE_NAMES
        )
        amounts = source.amounts(exposures, is_strict=True)
        self.exposures = arrays.within("exposure", amounts, 0, 1e300, "an amount of 0 or more")
        lgd = arrays.within("LGD", self._lgd(), 0, 1, "a share, in [0, 1]", percent=True)
        self.losses = self.exposures * lgd
        lgd_std, rho = self._lgd_std(), self._rho()
        self.sectors = self._groups("sectors", "--sector-column", options.sector_column)
        self.borrowers = self._groups("borrowers", "--borrower-column", options.borrower_column)
        self._names = self._column_of_names()
        source.notes.append(", ".join(self._used))

        model: dict[str, Any] = {"losses": self.losses}
        if lgd_std is not None:
            model = {"losses": self.exposures, "lgd": lgd, "lgd_std": lgd_std}
        if self.borrowers is not None:
            model["borrowers"] = self.borrowers.of_each_loan()
        matrix = None
        if self.sectors is not None and lookup.is_file(options.sector_correlation):
            matrix = lookup.Correlations(source, options, self.sectors.names, stage)
            model |= {"sectors": matrix.places, "sector_correlation": matrix.values}
        elif self.sectors is not None:
            correlation = _number("--sector-correlation", options.sector_correlation)
            model |= {"sectors": self.sectors.of_each_loan(), "sector_correlation": correlation}
        try:
            with warnings.catch_warnings():
                # `_groups` has warned of every doubtful label, with its line.
                warnings.filterwarnings("ignore", r"(sectors|borrowers)\[\d+\] = ")
                self.portfolio = credit.Portfolio(self.p, rho=rho, tol=options.tol, workers=-1, **model)
        except ValueError as error:
            raise (error if matrix is None else matrix.locate(error)) from None

    def names(self, loans: Array) -> list[str]:
        """Those of the loans with these indices. A loan without one goes by its number."""
        texts = [""] * len(loans) if self._names is None else self._names[loans].texts()
        return [text or f"loan {i + 1}" for i, text in zip(loans.tolist(), texts, strict=True)]

    def _find(self, what: str, argument: str, flag: str, name: str | None, usual: Sequence[str] = ()) -> Column | None:
        """The column that `flag` names, or else the one with a usual name. It becomes the library's `argument`."""
        if name is None:
            column = self._source.sheet.usual_column(usual, flag)
        else:
            try:
                place = self._source.sheet.place(name)
            except ValueError as error:
                raise located(error, flag, None, ()) from None
            column = self._source.sheet.column_at(place)
        if column is not None:
            self._source.columns[argument] = column
            self._used.append(f"{what} from {' '.join(column.heading.split()) or name!r}")
        return column

    def _required(self, what: str, argument: str, flag: str, name: str | None, usual: Sequence[str]) -> Column:
        if (column := self._find(what, argument, flag, name, usual)) is None:
            sheet, wanted = self._source.sheet, " or ".join(map(repr, usual[:3]))
            raise ValueError(
                f"{sheet.name} has no column such as {wanted} among its columns{sheet.names()}; name one with {flag}"
            )
        return column

    def _probabilities(self) -> Array:
        source, options = self._source, self._options
        if options.rating_column is not None:
            ratings = self._required("PD by the ratings", "p", "--rating-column", options.rating_column, ())
            return lookup.probabilities_of_ratings(source, options, ratings, self._stage)
        column = self._required("PD", "p", "--pd-column", options.column, PD_NAMES)
        return source.shares(column, is_main=True).floats()

    def _lgd(self) -> Array | float:
        source, options = self._source, self._options
        if options.lgd is not None:
            return _number("--lgd", options.lgd)
        if (column := self._find("LGD", "LGD", "--lgd-column", options.lgd_column, _LGD_NAMES)) is None:
            self._check_no_lgd()
            return 1.0
        lgd = source.shares(column).floats()
        if 0 < lgd.max() <= 0.01:
            source.notes.append("warning: no LGD is above 1%; if 0.45 means 45%, take the % out of the header")
        if "recovery" in column.heading.lower():
            source.notes.append(f"warning: {checks.brief(column.heading)} was read as LGD, which is 1 - recovery")
        return lgd

    def _check_no_lgd(self) -> None:
        """Before a default is taken to lose everything, look for a column that says otherwise."""
        for heading in self._source.sheet.headings:
            if _ABOUT_LGD.search(heading):
                raise ValueError(
                    f"there is no column named LGD, but there is {checks.brief(heading)}. If it is the loss given "
                    "default, name it with --lgd-column. Otherwise add a column LGD, which is 1 - recovery, "
                    "or give --lgd"
                )
        remark = "no LGD column, so a default loses the whole exposure (see --lgd and --lgd-column)"
        self._source.notes.append(f"warning: {remark}")

    def _lgd_std(self) -> Array | float | None:
        options = self._options
        if column := self._find("its deviation", "lgd_std", "--lgd-std-column", options.lgd_std_column):
            return self._source.shares(column).floats()
        return None if options.lgd_std is None else _number("--lgd-std", options.lgd_std)

    def _rho(self) -> Array | float:
        source, options = self._source, self._options
        if column := self._find("rho", "rho", "--rho-column", options.rho_column):
            return source.shares(column).floats()
        if column := self._find("loadings", "loading", "--loading-column", options.loading_column):
            source.columns["rho"] = column
            loadings = source.shares(column).floats()
            # Squaring would lose the sign of a negative one.
            return arrays.within("loading", loadings, 0, 1, "the square root of rho, from 0 to 1", percent=True) ** 2
        if options.rho.lower() == "basel":
            return credit.basel_correlation(self.p)
        return _number("--rho", options.rho)

    def _groups(self, what: str, flag: str, name: str | None) -> Groups | None:
        """The sectors or the borrowers."""
        if (column := self._find(what, what, flag, name)) is None:
            return None
        groups = Groups.of(column)
        self._used[-1] += f" ({len(groups.names):,} different)"
        spellings: dict[str, str] = {}
        for code, label in enumerate(groups.names):
            doubt = ""
            if MISSING.fullmatch(label) or fold(label) in MISSING_LABELS:
                doubt = "may stand for a missing value"
            elif what == "sectors" and (other := spellings.setdefault(_GAPS.sub("", label).casefold(), label)) != label:
                doubt = f"may be another spelling of {checks.brief(other)}"
            if doubt:
                where = column.where(int(np.argmax(groups.codes == code)))
                self._source.notes.append(
                    f"warning: {where}: {checks.brief(label)} {doubt}, but was counted as one more of the {what}"
                )
        return groups

    def _column_of_names(self) -> Column | None:
        borrowers = self._source.columns.get("borrowers")
        # The borrowers name the loans only if no other column does.
        usual = [name for name in _NAME_NAMES if borrowers is None or name != borrowers.heading.lower()]
        column = self._find("names", "names", "--name-column", self._options.name_column, usual) or borrowers
        if column is not None and borrowers is None:
            self._check_repeats(column)
        return column

    def _check_repeats(self, names: Column) -> None:
        keys = names.folded()
        hashes = np.sort(np.fromiter(map(hash, filter(None, keys)), np.int64))  # twice as quick as a set
        repeats = np.count_nonzero(hashes[1:] == hashes[:-1])
        first_rows: dict[str, int] = {}
        rows = (i for i, key in enumerate(keys) if key and first_rows.setdefault(key, i) != i)
        if repeats and (row := next(rows, None)) is not None:
            name = checks.brief(names[row : row + 1].texts()[0])
            self._source.notes.append(
                f"warning: {names.where(row)}: {name} is on an earlier row too (rows that repeat a name: "
                f"{repeats:,}). Each row defaults by itself, which understates the risk of a borrower with "
                "several loans; name the column of borrowers with --borrower-column"
            )
