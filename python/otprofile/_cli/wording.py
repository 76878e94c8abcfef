"""The library's messages in the words of the command line."""

import re
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

_FLAGS = {
    "sample_weight": "--weights",
    "unlabeled_weight": "--weights",
    "reference_weight": "--reference-weights",
    "positives_weight": "--reference-weights",
}
_NAMES = (
    "inlier_mass random_state batch_size max_memory max_mass max_slope max_cells n_jobs n_threads "
    "fdr prior tolerance delta ignore categorical allow_drift"
)
_FLAGS |= {name: "--" + name.replace("_", "-") for name in _NAMES.split()}
# Text in quotes is the user's own. Common words are arguments only where a message starts.
_ARGUMENT = re.compile(
    rf"""method='(?P<method>\w+)'|(?<!\w)'[^']*'|"[^"]*"|(?<![\w-])(?P<name>{"|".join(_FLAGS)})\b(=True)?"""
    r"|^(?P<first>metric|scale|method|supply|demand|p|k)\b"
)


def with_flags(message: str) -> str:
    def flag(match: re.Match[str]) -> str:
        if match["method"]:
            return f"--method {match['method']}"
        return _FLAGS.get(match["name"]) or (f"--{match['first']}" if match["first"] else match[0])

    return _ARGUMENT.sub(flag, message)


def with_files(message: str, args: Namespace) -> str:
    """For a message that starts with the name of a side."""
    sides = dict.fromkeys(("sample", "unlabeled", "noisy"), args.first)
    sides |= dict.fromkeys(("reference", "positives", "clean"), args.second)
    return re.sub(rf"^({'|'.join(sides)})\b", lambda match: str(sides[match[0]]), message)


@contextmanager
def library_call(args: Namespace) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            # A result's warnings are among its notes.
            warnings.simplefilter("ignore", UserWarning)
            yield
    except (ValueError, TypeError, MemoryError) as error:
        raise ValueError(with_files(with_flags(str(error) or "out of memory"), args)) from None
