"""Weka's ARFF as comma-separated text, with every row on its own line still."""

import re
from pathlib import Path

_START = re.compile(r"(?:\s|%[^\n]*\n)*+@relation\b", re.I)
_ATTRIBUTE = re.compile(r"""^[ \t]*@attribute\s+(?:'([^']*)'|"([^"]*)"|([^\s{]+))""", re.I | re.M)


def is_arff(text: str) -> bool:
    return bool(_START.match(text[: 2**20]))


def as_csv(path: Path, text: str) -> tuple[str, str, int]:
    """The text, its quote, and the header's line."""
    mark = re.search(r"^[ \t]*@data[^\r\n]*", text, re.I | re.M)
    if mark is None:
        raise ValueError(f"{path} is an ARFF file without @data")
    head, body = text[: mark.start()], re.sub(r"(?m)^[ \t]*%[^\r\n]*", "", text[mark.end() :])
    if re.match(r"\s*\{", body):
        raise ValueError(f"{path} is a sparse ARFF file; save it as CSV")
    quote = '"' if re.search(r'(?m)(^|,) *"', body[: 2**16]) else "'"
    names = ("".join(found).replace(quote, 2 * quote) for found in _ATTRIBUTE.findall(head))
    header, lines = ",".join(quote + name + quote for name in names), head.count("\n")
    return "\n" * lines + header + body.replace("\\" + quote, 2 * quote), quote, lines + 1
