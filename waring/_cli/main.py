"""Run one command, and turn any failure into one line and an exit status."""

import os
import sys
from collections.abc import Iterable, Sequence

from . import commands, flags, messages, output, safe_write
from .band import Band
from .law import Law
from .portfolio import Book, Report
from .progress import Progress
from .reader import Source


def _run(argv: Sequence[str]) -> None:
    options = flags.parse(argv)
    tables = options.output, getattr(options, "contributions", None)
    safe_write.check_targets(options.file, options.plot, *tables)
    with Progress(sys.stderr) as progress:
        # Someone may be typing the numbers.
        progress.stage("" if options.file == "-" else "reading")
        source = Source(options)
        if workbooks := [path for path in tables if path and path.lower().endswith((".xlsx", ".xls"))]:
            source.notes.append(f"warning: {workbooks[0]} will hold text, not a workbook; name it .csv for Excel")
        try:
            progress.stage("computing")
            if options.command == "portfolio":
                result: output.Result = Report(Book(source, options), options, progress.stage)
            else:
                result = commands.COMMANDS[options.command](source, options)
        except ValueError as error:
            raise source.locate(error) from None
        finally:
            progress.say(source.notes)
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
