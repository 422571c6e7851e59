"""The parts of an .xlsx workbook, which is a zip archive of XML files.

Tags are matched without their namespace, which is all that sets Strict Open XML apart here.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from xml.etree.ElementTree import Element, TreeBuilder, XMLParser, fromstring

from ..._common import checks, limits

_PIECE = 2**14  # bytes that are parsed at a time
# Formatting whole columns can leave a million such rows. To drop them unparsed is several times as quick.
_EMPTY_ROW = re.compile(rb"<row [^<>]*+(?:(?<=/)>|>(?:<c [^<>]*+(?<=/)>)*+</row>)")


class Archive:
    def __init__(self, data: bytes, name: str) -> None:
        self._zip = zipfile.ZipFile(io.BytesIO(data))
        parts = self._zip.infolist()
        size = sum(part.file_size for part in parts)  # zipfile unpacks no more than is declared here
        checks.limit(f"the unpacked size in bytes of {name}", size, limits.WORKBOOK_BYTES, limits.SAVE_AS_CSV)
        # Only these two methods are unpacked a piece at a time.
        if any(part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for part in parts):
            raise zipfile.BadZipFile("it is packed in a way that workbooks are not")
        self._parts = {part.filename.lower(): part for part in parts}

    def tree(self, path: str) -> Element:
        """A small part, whole."""
        part = self._parts[path.lower()]
        return fromstring(self._zip.open(part).read(part.file_size))

    def links(self, path: str) -> dict[str, str]:
        """The paths of the parts that one refers to, each under its id and under its type, such as "styles"."""
        folder, file = posixpath.split(path)
        paths = {}
        for link in self.tree(posixpath.join(folder, "_rels", f"{file}.rels")):
            target = posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/")
            if target.lower() in self._parts:
                paths[link.attrib["Id"]] = paths[posixpath.basename(link.attrib["Type"])] = target
        return paths

    def children(self, path: str, parent: str, stage: Callable[[str], None]) -> Iterator[Element]:
        """The children of one element of a long part. They are taken off the tree as it grows."""
        part, builder = self._parts[path.lower()], TreeBuilder()
        top, parser = builder.start("top", {}), XMLParser(target=builder)  # a parser gives its root only at the end
        with self._zip.open(part) as stream:
            while piece := stream.read(_PIECE):
                stage(f"{stream.tell() / part.file_size:.0%}")
                parser.feed(_EMPTY_ROW.sub(b"", piece))
                for element in top.findall(parent):
                    yield from element[:-1]  # the last may be unfinished
                    del element[:-1]
        builder.end("top")
        parser.close()
        yield from top.findall(f"{parent}/*")
