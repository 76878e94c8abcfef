"""The encoding of a text file, and its text as UTF-8."""

import codecs
import re
from collections.abc import Iterator
from itertools import islice

from ..._base.extras import optional
from .source import Source

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LEGACY = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp850", "mac_roman", "cp932", "gbk")
_PIECE = 2**22
# Text has fewer NULs than this share of its bytes.
_STRAY_NULS = 0.01


def encoding_of(
    source: Source, given: str | None, names: list[str], is_hasty: bool
) -> tuple[str, bool]:
    """Also whether it is a guess. `names` are column names to expect, which can settle that."""
    head = next(source.pieces(2**16), b"")
    if marked := next((name for mark, name in _MARKS.items() if head.startswith(mark)), None):
        return marked, False
    if given:
        return given, False
    start = head[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le", False
    is_binary = head.count(0) > max(_STRAY_NULS * len(head), 1)
    checked = (
        source._replace(stored=head.rpartition(b"\n")[0], packing=None) if is_hasty else source
    )
    if not is_binary and not _undecodable(checked, "utf-8"):
        return "utf-8", False
    if 0 in head:
        raise ValueError(
            f"{source.path} is not text, a workbook, Parquet or .npy; if it is text, set --encoding"
        )
    odd_piece = _undecodable(source, "utf-8") or b""
    if expected := [name.casefold() for name in names if not name.isascii()]:
        for encoding in _LEGACY:
            text = head.decode(encoding, "replace").casefold()
            if all(name in text for name in expected) and not _undecodable(source, encoding):
                return encoding, True
    # A detector needs whole words. Accents here and there are most often Western European.
    if re.search(rb"[\x80-\xff]{4}", odd_piece):
        lines = islice((line for line in odd_piece.splitlines() if not line.isascii()), 500)
        best = optional("charset_normalizer").from_bytes(b"\n".join(lines)).best()
        if best and "utf" not in best.encoding and not _undecodable(source, best.encoding):
            return best.encoding, True
    return "latin-1" if _undecodable(source, "cp1252") else "cp1252", True


def _undecodable(source: Source, encoding: str) -> bytes | None:
    decoder, piece = codecs.getincrementaldecoder(encoding)(), b""
    try:
        for piece in source.pieces(_PIECE):
            if not piece.isascii() or decoder.getstate()[0]:
                decoder.decode(piece)
        decoder.decode(b"", final=True)
    except UnicodeError:
        return piece
    return None


def as_utf8(source: Source, encoding: str, size: int) -> Iterator[bytes]:
    """In pieces of about that size."""
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for at, piece in enumerate(source.pieces(size)):
            text = decoder.decode(piece)
            yield (text if at else text.lstrip("\ufeff")).encode(errors="replace")
        decoder.decode(b"", final=True)
    except UnicodeError as error:
        raise ValueError(
            f"{source.path} is not valid {encoding} ({error}); set --encoding"
        ) from None
