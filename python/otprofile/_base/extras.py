"""Optional dependencies, with an error that names the command to install them."""

import importlib
from typing import Any

_EXTRA_OF = {
    "PIL": "files",
    "charset_normalizer": "files",
    "cloudpickle": "dask",
    "dask": "dask",
    "distributed": "dask",
    "jax": "jax",
    "torch": "torch",
    "matplotlib": "plot",
    "openpyxl": "files",
    "pandas": "dask",
    "python_calamine": "files",
}


def optional(module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f"this needs {package}; install it with: pip install 'otprofile[{_EXTRA_OF[package]}]'"
        ) from error
