"""Run one command, and turn any failure into one line and an exit status."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Iterable, Sequence

from . import commands, flags, messages, output, safe_write
from .band import Band
from .book import Book
from .law import Law
from .lookup import PD_NAMES
from .progress import Progress
from .reader import Source
from .report import Report


def _check_units(source: Source) -> None:
    if source.unused_units:
        names = ", ".join(map(repr, sorted(source.unused_units)))
        raise ValueError(f"--unit was given for {names}, but no column of numbers with that whole heading was read")


def _result(options: argparse.Namespace, progress: Progress) -> output.Result:
    is_book = options.command == "portfolio"
    progress.stage("" if options.file in (None, "-") else "reading")  # someone may be typing the numbers
    source = Source(options, progress.stage, PD_NAMES if is_book else ())
    try:
        if is_book:
            progress.stage("reading the columns")
            book = Book(source, options, progress.stage)
            _check_units(source)
            progress.say(source.notes)
            return Report(book, options, progress.stage)
        progress.stage("computing")
        result = commands.COMMANDS[options.command](source, options)
        _check_units(source)
        return result
    except ValueError as error:
        raise source.locate(error) from None
    finally:
        progress.say(source.notes)


def _run(argv: Sequence[str]) -> None:
    options = flags.parse(argv)
    tables = options.output, getattr(options, "contributions", None)
    for path in (options.file, getattr(options, "ratings", None), getattr(options, "sector_correlation", None)):
        safe_write.check_targets(path, options.plot, *tables)
    with Progress(sys.stderr) as progress, warnings.catch_warnings(action="default", category=UserWarning):
        warnings.showwarning = lambda message, *_, **__: progress.say([f"warning: {message}"])
        if workbooks := [path for path in tables if path and path.lower().endswith((".xlsx", ".xls"))]:
            progress.say([f"warning: {workbooks[0]} will hold text, not a workbook; name it .csv for Excel"])
        result = _result(options, progress)
        progress.stage("writing")
        files: dict[str, Iterable[bytes]] = {}
        if options.plot is not None and isinstance(result, Law | Band | Report):
            files[options.plot] = [output.picture(result, options.plot, options.log)]
        if isinstance(result, Report) and options.contributions is not None:
            files[options.contributions] = result.contributions()
        text = output.text(result, options.format, options.levels)
        if options.output is not None:
            files[options.output] = (chunk.encode() for chunk in text)
        safe_write.replace(files)
    if options.output is None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")  # for names that the terminal's encoding lacks
        sys.stdout.writelines(text)
        sys.stdout.flush()


def main(argv: Sequence[str] | None = None) -> int:
    try:
        _run(sys.argv[1:] if argv is None else argv)
        return 0
    except KeyboardInterrupt:
        message, status = "interrupted", 130
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except MemoryError:
        message, status = "there is not enough memory for this", 1
    except OSError as error:
        message, status = f"{error.filename}: {error.strerror}" if error.filename else str(error), 1
    except (ValueError, ImportError) as error:
        message, status = messages.describe(error), 1
    print(messages.line(f"error: {message}"), end="", file=sys.stderr)
    return status
