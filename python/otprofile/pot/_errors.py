"""What a script that was written for POT is told when it goes wrong, or past what is here."""

import dis
import sys
from collections.abc import Callable
from typing import Any, NoReturn

_ELSEWHERE = "otprofile.pot has only POT's exact and partial calls. For the others, use POT itself"


class MismatchError(ValueError, AssertionError):
    """POT asserts what this reports, and callers catch that."""


class LackingNameError(AttributeError, NotImplementedError):
    """`hasattr` expects the first."""


class LackingOptionError(NotImplementedError, ValueError):
    """POT raises either, for an option that it does not know."""


def lacking_names(module: str) -> Callable[[str], Any]:
    """A module's `__getattr__`."""

    def refuse(name: str) -> NoReturn:
        if name.startswith("__"):
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        text, caller = f"{module} has no {name!r}. {_ELSEWHERE}", sys._getframe(1)
        # `from … import` would replace the words of an AttributeError by its own.
        if caller.f_code.co_code[caller.f_lasti] == dis.opmap["IMPORT_FROM"]:
            raise ImportError(text, name=module)
        raise LackingNameError(text)

    return refuse


def lacking_option(option: str) -> LackingOptionError:
    return LackingOptionError(f"{option} is not implemented. {_ELSEWHERE}")
