"""Writing files so that a failure leaves what was there before."""

import contextlib
import itertools
import os
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path


def check_targets(source: str | None, *targets: str | None) -> None:
    """Fail before the work starts if the results could not be kept, or would destroy the input or each other."""
    paths = [Path(os.path.realpath(path)) for path in targets if path is not None]
    for path in paths:
        if path.is_dir():
            raise ValueError(f"{path} is a directory, not a file to write")
        if not path.parent.is_dir():
            raise ValueError(f"cannot write {path}: its directory does not exist")
        if path.exists() and not os.access(path, os.W_OK):
            raise ValueError(f"cannot write {path}: it is read-only")
    if source is not None and source != "-":
        paths.append(Path(source))
    for a, b in itertools.combinations(paths, 2):
        if a == b or (a.is_file() and b.exists() and a.samefile(b)):
            raise ValueError(f"{a} is named twice, and would be overwritten; choose another file for the output")


def replace(files: Mapping[str, Iterable[bytes]]) -> None:
    """Write every file under another name beside it, and only then move them all into place."""
    moves: list[tuple[Path, Path]] = []
    try:
        for name, chunks in files.items():
            target = Path(os.path.realpath(name))
            is_device = os.path.exists(name) and not os.path.isfile(name)
            draft = Path(name) if is_device else target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}")
            try:
                with open(draft, "wb" if is_device else "xb") as file:
                    moves += [(draft, target)] * (not is_device)
                    file.writelines(chunks)
            except OSError as error:
                raise type(error)(error.errno, error.strerror, name) from None
        for draft, target in moves:
            with contextlib.suppress(OSError):
                shutil.copymode(target, draft)
            draft.replace(target)
    finally:
        for draft, _ in moves:
            draft.unlink(missing_ok=True)
