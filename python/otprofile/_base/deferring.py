"""Names of a module that are imported at their first use (PEP 562)."""

import importlib
from collections.abc import Callable, Mapping
from typing import Any


def deferred(
    known: dict[str, Any], homes: Mapping[str, str]
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """The `__getattr__` and `__dir__` of the module whose globals are `known`."""

    def get(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {known['__name__']!r} has no attribute {name!r}")
        known[name] = getattr(importlib.import_module(homes[name], known["__package__"]), name)
        return known[name]

    return get, lambda: sorted({*known, *homes})
