"""Streaming XML without ever expanding or fetching an entity."""

from collections.abc import Iterator
from typing import IO

from lxml import etree
from lxml.etree import _Element as Element

from peakloom.formats.streams import FormatError, damaged, truncated


def finished_elements(stream: IO[bytes], *names: str) -> Iterator[Element]:
    """Each element of these names, in any namespace, once it is complete. It is emptied afterwards."""
    parser = etree.XMLPullParser(
        events=("end",),
        tag=[f"{{*}}{name}" for name in names],
        resolve_entities=False,
        no_network=True,
        load_dtd=False,
        huge_tree=True,
        remove_comments=True,
        remove_pis=True,
    )
    chunk = stream.read(1 << 20)
    if b"<!ENTITY" in chunk.replace(b"\0", b""):
        raise FormatError("the file declares XML entities, which are never expanded. Convert it again with msconvert.")
    try:
        while chunk:
            parser.feed(chunk)
            for _, element in parser.read_events():
                yield element
                element.clear()
            chunk = stream.read(1 << 20)
    except etree.XMLSyntaxError as error:
        raise damaged(f"invalid XML: {error.msg}") from None
    try:
        parser.close()
    except etree.XMLSyntaxError:
        raise truncated() from None


def local_name(element: Element) -> str:
    return str(element.tag).rpartition("}")[2]


def number(text: str | bytes | None, what: str) -> float:
    try:
        return float(text or "")
    except ValueError:
        raise damaged(f"{what} is not a number") from None
