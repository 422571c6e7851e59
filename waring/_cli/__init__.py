"""The command `waring`."""

import os
import re
import sys
from collections.abc import Iterable, Sequence

from . import _arguments, _commands, _files, _report
from ._progress import Progress
from ._source import Source

# The library's advice is for Python.
_IN_FLAGS = {
    r"\b(uncertainty|method|precision)='?(\w+)'?": r"--\1 \2",
    r"from_log=True": "--from-log",
    r"exact moments \(int or Fraction\) or a formula mu\(k\)": "exact moments such as 1/3",
    r"Decimal, mpmath or arb numbers": "decimals",
    r", or a formula mu\(k\)": "",
    r"use n <= (\d+)": r"use -n \1 or less",
    r"(larger|switch|error as) (tol|complement|uncertainty)\b": r"\1 --\2",
}


def _run(argv: Sequence[str]) -> None:
    options = _arguments.parse(argv)
    _files.check_targets(options.file, options.output, options.plot)
    with Progress(sys.stderr) as progress:
        # Someone may be typing the numbers.
        progress.stage("" if options.file == "-" else "reading")
        source = Source(options)
        try:
            progress.stage("computing")
            result = _commands.COMMANDS[options.command](source, options)
        except ValueError as error:
            raise ValueError(source.locate(str(error))) from None
        finally:
            progress.say(source.notes)
        progress.stage("writing")
        files: dict[str, Iterable[bytes]] = {}
        if options.plot is not None:
            files[options.plot] = [_report.picture(result, options.plot, options.log)]
        text = _report.text(result, options.format)
        if options.output is not None:
            files[options.output] = (chunk.encode() for chunk in text)
        _files.replace(files)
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
        message, status = str(error), 1
        for pattern, replacement in _IN_FLAGS.items():
            message = re.sub(pattern, replacement, message)
    print(f"waring: error: {message}", file=sys.stderr)
    return status
