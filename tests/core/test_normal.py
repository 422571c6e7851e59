"""The normal law's coefficients are those that their script makes."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_the_coefficients_come_from_their_script():
    printed = subprocess.check_output([sys.executable, ROOT / "tools" / "normal_coefficients.py"], text=True)
    source = (ROOT / "waring" / "_core" / "normal.pxd").read_text("utf-8")
    starts = tuple(f"    {prefix}{name} = " for prefix in ("", "cdef vec ") for name in ("power", "top", "bottom"))
    assert printed.splitlines() == [line for line in source.splitlines() if line.startswith(starts)]
