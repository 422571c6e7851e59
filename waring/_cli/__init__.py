"""The command `waring`. Start at main.py, which runs these in order:

flags.py       parse the flags
reader/        read the numbers, from arguments, a file or standard input
commands.py    call the library, with any weights in their common unit: law.py
output.py      format the result, for safe_write.py or standard output; band.py does so for `waring bounds`

For a loan book, book.py calls the library, lookup.py reads its ratings and correlations, and report.py formats.
messages.py words the errors in terms of flags and lines, and makes every line for standard error safe to show.
progress.py shows the stage on a terminal, and table.py lines up columns of text.
"""

from .main import main

__all__ = ["main"]
