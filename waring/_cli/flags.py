"""The flags of the command."""

import argparse
import re
from collections.abc import Sequence
from fractions import Fraction
from typing import NoReturn

from .. import __version__
from .._common import checks
from .._moments import METHODS, PRECISIONS
from . import messages
from .reader import UNITS, from_words, to_exact

_MARKS = {"point": ".", "comma": ","}
_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, messages.line(f"error: {message}. See `{self.prog} --help`."))


def _unit(word: str) -> tuple[str, int]:
    """The name of a column, or none; and the places by which its unit moves the point."""
    name, _, unit = word.rpartition("=")
    unit = unit.strip().lower().replace("%", "percent")
    if unit not in UNITS:
        raise argparse.ArgumentTypeError(f"the unit is one of {', '.join(UNITS)}, not {unit!r}")
    return name.strip(), UNITS[unit]


def _encoding(word: str) -> str:
    """Python takes any other character in an encoding's name for punctuation, but from 3.15 on it warns of that."""
    return word.encode("ascii", "replace").decode()


def _delimiter(word: str) -> str:
    delimiter = _DELIMITERS.get(word, word)
    if not re.fullmatch(r'[^\w"\r\n.]', delimiter):
        raise ValueError(
            f"--delimiter must be one character of punctuation, 'tab' or 'space', not {checks.brief(word)}"
        )
    return delimiter


def _subcommand(name: str, numbers: str | None, description: str) -> _Parser:
    parser = _Parser(prog=f"waring {name}", description=description, allow_abbrev=False)
    if numbers is None:
        parser.add_argument("numbers", nargs="*", help=argparse.SUPPRESS)  # only to say that --file is missing
    else:
        parser.add_argument("numbers", nargs="*", help=f"{numbers}; if none, they come from --file or standard input")
    add = parser.add_argument_group("input").add_argument
    add("--file", metavar="F", help="a text, CSV or .xlsx file; - is standard input")
    add("--sheet", metavar="NAME", help="of a workbook that has several: its name, or its number among the tabs")
    parser.set_defaults(sheet_flag="--sheet")
    if numbers is not None:
        add("--column", metavar="NAME", help="the column to read: its name, or its number from 1 if there is no header")
    add("--skip-totals", action="store_true", help="leave out the last row, which holds totals")
    add("--delimiter", metavar="D", help="between cells, if it cannot be told: one character, 'tab' or 'space'")
    add("--encoding", type=_encoding, metavar="E", help="of the file, if it cannot be told")
    add(
        "--decimal",
        choices=[".", ",", "point", "comma"],
        metavar="MARK",
        help="the decimal mark, if amounts such as 1,200 do not show it: point or comma",
    )
    add(
        "--unit",
        action="append",
        default=[],
        type=_unit,
        metavar="[NAME=]U",
        help=f"of the probabilities, or of the column NAME, whatever the header says: {', '.join(UNITS)}",
    )
    add = parser.add_argument_group("output").add_argument
    add(
        "--format",
        choices=["table", "csv", "json"],
        help="csv and json keep every bit; by default --output's suffix, or table",
    )
    add(
        "--levels",
        nargs="+",
        metavar="L",
        help="such as 0.99 or 99%%: "
        + ("give quantiles and shortfalls in place of the rows" if numbers else "by default 0.99 and 0.999"),
    )
    add("-o", "--output", metavar="FILE", help="write here, in place of standard output")
    add("--plot", metavar="FILE", help="draw the law in a .png, .svg or .pdf file")
    add("--log", action="store_true", help="draw it on a logarithmic scale")
    return parser


def _add_weights(parser: _Parser) -> None:
    group = parser.add_mutually_exclusive_group()
    group.add_argument("--weights", nargs="+", metavar="W", help="whole amounts: give the law of their total")
    group.add_argument("--weights-column", metavar="NAME", help="take the weights from this column")


def _of_moments(name: str, what: str) -> _Parser:
    parser = _subcommand(
        name,
        "mu_0 = 1, mu_1, ... as decimals or fractions, such as 1 1/2 1/3",
        f"{what} from mu_k, the probability that k given events all occur.",
    )
    add = parser.add_argument
    add("-n", "--n", type=int, help="the number of events; by default one less than the number of moments")
    add("--complement", action="store_true", help="the numbers are the probabilities that k given events all fail")
    add("--uncertainty", type=float, metavar="R", help="their relative error; 0 says that they are exact")
    return parser


def _bounds() -> _Parser:
    parser = _of_moments("bounds", "The least and the greatest P[N >= k] in any model,")
    add = parser.add_argument
    add("--mixture", action="store_true", help="admit only events that are independent given a common factor")
    add("--tol", type=float, default=1e-9, help="how near some law must come to each bound (default %(default)g)")
    return parser


def _moments() -> _Parser:
    parser = _of_moments("moments", "The law of N")
    add = parser.add_argument
    add("--from-log", action="store_true", help="the numbers are natural logarithms")
    add("--method", choices=["auto", *METHODS], default="auto")
    add("--precision", choices=PRECISIONS, default="auto")
    add("--tol", type=float, default=1e-9, help="the most that the errors may add up to (default %(default)g)")
    add("--diagnose", action="store_true", help="report on the moments, in place of the law")
    return parser


def _independent() -> _Parser:
    parser = _subcommand("independent", "the probabilities, such as 0.1 20%% 1/3", "The law of independent events.")
    _add_weights(parser)
    parser.add_argument("--method", choices=["auto", "composition", "newton"], default="auto")
    return parser


def _credit() -> _Parser:
    parser = _subcommand("credit", "the default probabilities", "The law of defaults in a one-factor copula.")
    add = parser.add_mutually_exclusive_group(required=True).add_argument
    add("--rho", help="the asset correlation, from 0 to 1")
    add("--loading", help="its square root, from -1 to 1")
    add("--loading-column", metavar="NAME", help="take each name's loading from this column")
    _add_weights(parser)
    add = parser.add_argument
    add("-n", "--n", type=int, help="the number of names, which share one default probability")
    add("--df-market", type=float, metavar="DF", help="make the common factor Student's t")
    add("--df-name", type=float, metavar="DF", help="make each name's own factor Student's t")
    add("--tol", type=float, help="the most that the errors may add up to (default 1e-10; 1e-8 with Student's t)")
    return parser


def _portfolio() -> _Parser:
    parser = _subcommand("portfolio", None, "Value at risk, expected shortfall and contributions of a loan book.")
    parser.add_argument("--contributions", metavar="FILE", help="write a CSV row for each loan here")
    parser.add_argument("--tol", type=float, default=1e-3, help="the relative error allowed (default %(default)g)")
    columns = parser.add_argument_group(
        "the loans", "A column goes by its name, or by its number if there is no header."
    )
    add = columns.add_mutually_exclusive_group().add_argument
    add("--pd-column", "--column", dest="column", metavar="NAME", help="the default probabilities; by default PD")
    add("--rating-column", metavar="NAME", help="look up each loan's rating in --ratings")
    add = columns.add_argument
    add("--ratings", metavar="FILE", help="a table of ratings and their default probabilities")
    add("--ratings-sheet", metavar="NAME", help="its sheet, in a workbook that has several")
    add("--exposure-column", metavar="NAME", help="by default EAD or exposure")
    add("--name-column", metavar="NAME", help="by default name")
    add("--borrower-column", metavar="NAME", help="the loans of one borrower default together")
    add("--sector-column", metavar="NAME", help="give each sector a factor of its own")
    add("--sector-correlation", metavar="C", help="of any two sectors' factors, from 0 to 1; or a file with a matrix")
    add("--sector-sheet", metavar="NAME", help="the sheet of that matrix, in a workbook that has several")
    add = columns.add_mutually_exclusive_group().add_argument
    add("--lgd-column", metavar="NAME", help="the shares lost on default; by default LGD")
    add("--lgd", help="one such share for all loans")
    add = columns.add_mutually_exclusive_group().add_argument
    add("--lgd-std-column", metavar="NAME", help="make the shares random, with these standard deviations")
    add("--lgd-std", metavar="S", help="one such deviation for all loans")
    add = columns.add_mutually_exclusive_group(required=True).add_argument
    add("--rho", help="the asset correlation, from 0 to 0.9999; or basel, for the Basel formula of each loan's PD")
    add("--rho-column", metavar="NAME", help="take each loan's from this column")
    add("--loading-column", metavar="NAME", help="take its square root from this column")
    return parser


def _check_portfolio(options: argparse.Namespace, parser: _Parser) -> None:
    if options.numbers:
        parser.error(f"the loans are read from --file or standard input; did you mean --file {options.numbers[0]}?")
    if (options.sector_column is None) != (options.sector_correlation is None):
        parser.error("--sector-column and --sector-correlation, the correlation of their factors, go together")
    if (options.rating_column is None) != (options.ratings is None):
        parser.error("--rating-column and --ratings, the table of their default probabilities, go together")
    if options.ratings_sheet is not None and options.ratings is None:
        parser.error("--ratings-sheet is a sheet of --ratings, which was not given")
    if options.sector_sheet is not None and options.sector_correlation is None:
        parser.error("--sector-sheet is a sheet of --sector-correlation, which was not given")


def _levels(words: list[str], parser: _Parser) -> tuple[list[float], list[Fraction]]:
    """As doubles, and exactly as they were typed."""
    try:
        column = from_words(words, "--levels, number")
        levels: list[float] = column.floats().tolist()
    except ValueError as error:
        parser.error(str(error))
    for i, level in enumerate(levels):
        if not 0 < level < 1:
            parser.error(f"{column.where(i)}: a level lies between 0 and 1, such as 0.99 or 99%, but this is {level:g}")
    return levels, list(map(to_exact, column.numbers()))


def parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="waring",
        description="The law of N, the number of events that occur among n: within its tolerance, or an error.",
        epilog="examples:\n  waring moments 1 1/2 1/3\n  waring bounds 1 0.05 0.007 -n 125\n"
        "  waring independent --file lives.csv --column p\n"
        "  waring credit 5% -n 125 --rho 0.3 --plot law.png\n  waring portfolio --file loans.csv --rho 0.2",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    builders = {
        "moments": _moments,
        "bounds": _bounds,
        "independent": _independent,
        "credit": _credit,
        "portfolio": _portfolio,
    }
    parser.add_argument("--version", action="version", version=f"waring {__version__}")
    parser.add_argument("command", choices=builders, help="what the numbers are; `waring COMMAND --help` says more")
    command = parser.parse_args(argv[:1]).command
    parser = builders[command]()
    # A leading space keeps a negative number such as -1e-5 from being taken for a flag.
    words = [f" {word}" if re.match(r"-([.,]?\d|inf)", word, re.IGNORECASE) else word for word in argv[1:]]
    options = parser.parse_intermixed_args(words, argparse.Namespace(command=command))
    if options.format is None:
        suffix = (options.output or "").rpartition(".")[2].lower()
        options.format = suffix if suffix in ("csv", "json") else "table"
    if options.numbers == ["-"] and options.file is None:
        options.numbers = []
    options.unit, options.decimal = dict(options.unit), _MARKS.get(options.decimal, options.decimal)
    if options.delimiter is not None and not options.numbers:
        options.delimiter = _delimiter(options.delimiter)
    if command == "portfolio":
        _check_portfolio(options, parser)
        options.column = options.column or options.rating_column  # the header is found by this name
    for flag in ("--sheet", "--skip-totals", "--unit"):
        if options.numbers and vars(options)[flag[2:].replace("-", "_")]:
            raise ValueError(f"{flag} is for a table in a file, but the numbers were given as arguments")
    if options.numbers and options.file is not None:
        parser.error("give the numbers as arguments or with --file, not both")
    if options.numbers and any(value for name, value in vars(options).items() if name.endswith("column")):
        parser.error("a column is read from --file or standard input, but the numbers were given as arguments")
    if options.log and options.plot is None:
        parser.error("--log is the scale of --plot, which was not given")
    if command == "moments" and options.diagnose and options.plot is not None:
        parser.error("--diagnose gives a report and no law, so there is nothing to --plot")
    if options.levels is not None:
        if command == "moments" and options.diagnose:
            parser.error("--diagnose gives a report and no law, so there are no --levels")
        if command == "bounds" and options.plot is not None:
            parser.error("--plot draws the band of P[N >= k], which --levels replaces")
        options.levels, options.exact_levels = _levels(options.levels, parser)
    return options
