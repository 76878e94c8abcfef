"""Prints `api.md`, from the docstrings."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from typing import Any

import otprofile
import otprofile.sklearn


def signature(name: str, function: Any) -> str:
    given = inspect.signature(function)
    empty = inspect.Parameter.empty
    bare = [p.replace(annotation=empty) for p in given.parameters.values() if p.name != "self"]
    call = f"{name}{given.replace(parameters=bare, return_annotation=empty)}"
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
        yield signature(name, value)
    yield from body(value)
    for key, member in vars(value).items() if inspect.isclass(value) else ():
        is_method = isinstance(member, property) or callable(getattr(value, key, None))
        if is_method and not key.startswith(("_", "set_")):
            yield f"### {name}.{key}"
            if not isinstance(member, property):
                yield signature(key, getattr(value, key))
            yield from body(getattr(value, key))


def page() -> str:
    parts = ["# API reference", "`make docs` writes this page from the docstrings."]
    public = {name: getattr(otprofile, name) for name in otprofile.__all__ if name[0] != "_"}
    for name, value in sorted(public.items(), key=lambda item: inspect.isclass(item[1])):
        parts += entry(name, value, is_called=not inspect.isclass(value))
    for name in otprofile.sklearn.__all__:
        parts += entry(f"sklearn.{name}", getattr(otprofile.sklearn, name), is_called=True)
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    print(page(), end="")
