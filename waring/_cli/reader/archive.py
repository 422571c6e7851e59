"""The zip archive of a workbook, checked before any of it is parsed."""

import io
import re
import zipfile

from ..._common import checks, limits

_PIECE = 2**16
_RECALCULATE = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")


def is_archive(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def check_size(data: bytes, name: str) -> None:
    """Refuse an archive that unpacks past the limit, or to more than it declares."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(part.file_size for part in archive.infolist())
        checks.limit(f"the unpacked size in bytes of {name}", size, limits.WORKBOOK_BYTES, limits.SAVE_AS_CSV)
        for part in archive.infolist():
            # Only these two methods can be unpacked a piece at a time.
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile("it is packed in a way that workbooks are not")
            declared, part.file_size = part.file_size, part.file_size + 1  # zipfile stops reading at this size
            with archive.open(part) as stream:
                while stream.read(_PIECE):
                    pass
                if stream.tell() != declared:
                    raise zipfile.BadZipFile("a part of it has not the size that it declares")


def awaits_calculation(data: bytes) -> bool:
    """Whether the workbook asks to be calculated when it is opened. Openpyxl says so even where the file does not."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = (part for part in archive.namelist() if part.endswith("workbook.xml"))
        return any(_RECALCULATE.search(archive.read(part)) for part in parts)
