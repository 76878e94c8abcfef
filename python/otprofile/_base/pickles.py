"""Pickles that name only public classes, and say which version of their state they hold.

A private class inside a result is stored as a dict with a tag, so it is free to move. Version 1 had
no number, and named the classes that `_legacy` keeps.
"""

from collections.abc import Callable
from typing import Any, TypeVar

VERSION = 3
_KEY = "otprofile"
_CLASS_OF: dict[str, type] = {}
_TAG_OF: dict[type, str] = {}
# Fields of private classes, by the names that older states have for them.
_RENAMED = {"levels": "categories"}

Class = TypeVar("Class", bound=type)


def stored_as(tag: str) -> Callable[[Class], Class]:
    """For a private class whose attributes are its state. The tag never changes."""

    def register(private: Class) -> Class:
        _CLASS_OF[tag], _TAG_OF[private] = private, tag
        return private

    return register


def to_state(attributes: dict[str, Any]) -> dict[str, Any]:
    return {_KEY: VERSION} | {name: _packed(value) for name, value in attributes.items()}


def from_state(state: dict[str, Any]) -> dict[str, Any]:
    if (version := state.get(_KEY, 1)) > VERSION:
        raise ValueError(
            f"this pickle has state version {version}, newer than the {VERSION} that this release "
            "reads; upgrade otprofile"
        )
    return {name: _unpacked(value) for name, value in state.items() if name != _KEY}


class Result:
    """A public result. A field that an older state lacks keeps its class's default."""

    def __init_subclass__(cls) -> None:
        if cls.__module__.startswith("otprofile._"):
            cls.__module__ = "otprofile"

    def __getstate__(self) -> dict[str, Any]:
        return to_state(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(from_state(state))


def _packed(value: Any) -> Any:
    if type(value) in _TAG_OF:
        fields = {name: _packed(field) for name, field in vars(value).items()}
        return {_KEY: _TAG_OF[type(value)]} | fields
    return tuple(map(_packed, value)) if type(value) is tuple else value


def _unpacked(value: Any) -> Any:
    if type(value) is dict and _KEY in value:
        made: Any = object.__new__(_CLASS_OF[value[_KEY]])
        fields = {name: _unpacked(field) for name, field in value.items() if name != _KEY}
        vars(made).update({_RENAMED.get(name, name): field for name, field in fields.items()})
        return made
    return tuple(map(_unpacked, value)) if type(value) is tuple else value
