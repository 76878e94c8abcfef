"""Prints `api.md`, from the docstrings."""

import importlib
import inspect
import re
import sys
import textwrap
from collections.abc import Iterator
from typing import Any
from unittest.mock import Mock, patch

import otprofile
import otprofile.pot
import otprofile.sklearn

_TYPES = "Shapes are given as (n, d)."


def returned(function: Any) -> str:
    """The result's type, without the modules' names."""
    kind = inspect.signature(function).return_annotation
    if inspect.isclass(function) or kind in (Any, inspect.Parameter.empty):
        return ""
    text = kind if isinstance(kind, str) else inspect.formatannotation(kind)
    return " -> " + (
        "ndarray" if "ndarray" in text or "NDArray" in text else re.sub(r"\w+\.", "", text)
    )


def signature(name: str, function: Any) -> str:
    given = inspect.signature(function)
    empty = inspect.Parameter.empty
    bare = [p.replace(annotation=empty) for p in given.parameters.values() if p.name != "self"]
    call = f"{name}{given.replace(parameters=bare, return_annotation=empty)}{returned(function)}"
    return f"```text\n{textwrap.fill(call, 96, subsequent_indent='    ')}\n```"


def body(documented: Any) -> Iterator[str]:
    text, *sections = re.split(r"\n\n(\w+):\n", inspect.getdoc(documented) or "")
    yield text
    for title, indented in zip(sections[::2], sections[1::2], strict=True):
        content = textwrap.dedent(indented)
        if title == "Example":
            yield f"```text\n{content}\n```"
        else:
            yield f"{title}:\n\n" + re.sub(r"^(\w+): ", r"- `\1`: ", content, flags=re.M)


def entry(name: str, value: Any, *, is_called: bool) -> Iterator[str]:
    yield f"## {name}"
    if is_called:
        yield signature(name.split(",")[0], value)
    yield from body(value)
    owners = [it for it in getattr(value, "__mro__", ()) if it.__module__.startswith("otprofile")]
    for key, member in {k: v for it in reversed(owners) for k, v in vars(it).items()}.items():
        is_method = isinstance(member, property) or callable(getattr(value, key, None))
        if is_method and not key.startswith(("_", "set_")):
            yield f"### {name}.{key}"
            if not isinstance(member, property):
                yield signature(key, getattr(value, key))
            yield from body(getattr(value, key))


def page() -> str:
    parts = ["# API reference", "`make docs` writes this page from the docstrings. " + _TYPES]
    public = {name: getattr(otprofile, name) for name in otprofile.__all__ if name[0] != "_"}
    for name, value in sorted(public.items(), key=lambda item: inspect.isclass(item[1])):
        parts += entry(name, value, is_called=not inspect.isclass(value))
    for name in otprofile.sklearn.__all__:
        parts += entry(f"sklearn.{name}", getattr(otprofile.sklearn, name), is_called=True)
    for name in otprofile.pot.__all__:
        parts += entry(f"pot.{name}", getattr(otprofile.pot, name), is_called=True)
    # The docstrings need neither framework.
    with patch.dict(sys.modules, torch=Mock()):
        losses = importlib.import_module("otprofile.torch")
    vars(otprofile).pop("torch")
    for name in losses.__all__:
        parts += entry(f"torch.{name}, jax.{name}", getattr(losses, name), is_called=True)
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    print(page(), end="")
