import io
import sys

import pytest

from waring._cli import main


@pytest.fixture
def run(capsys, monkeypatch):
    """Run the command in this process, check its status, and return what it printed."""

    def call(*arguments, stdin=b"", status=0):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        try:
            code = main(list(map(str, arguments)))
        except SystemExit as stop:
            code = stop.code
        printed = capsys.readouterr()
        assert code in (status if isinstance(status, tuple) else [status]), printed.err
        return printed

    return call
