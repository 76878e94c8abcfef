import os
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

os.environ["MPLBACKEND"] = "agg"
# POT would import both frameworks into every test process, if they are installed.
if not any("frameworks" in argument for argument in sys.argv):
    os.environ.update(POT_BACKEND_DISABLE_PYTORCH="1", POT_BACKEND_DISABLE_JAX="1")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.register_profile("deep", settings.get_profile("seeded"), max_examples=3000)
settings.load_profile("seeded")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def small_draws(monkeypatch):
    """Makes a few thousand rows a long table: draws of 1,000 rows, and batches of a few hundred."""
    import otprofile._cli.screening
    import otprofile.dask

    small = {
        "LARGEST_DRAW": 1000,
        "BATCH_CELLS": 3000,
        "BATCH_BYTES": 20_000,
        "SMALL_BYTES": 50_000,
    }
    for module in [it for name, it in sys.modules.items() if name.startswith(otprofile.__name__)]:
        for name in small.keys() & vars(module).keys():
            monkeypatch.setattr(module, name, small[name])


@pytest.fixture
def run_example(tmp_path, monkeypatch):
    """Runs a script of the gallery, and gives its error and that of the usual way."""

    def run(name):
        monkeypatch.setattr(sys, "argv", [name, str(picture := tmp_path / "picture.png")])
        names = runpy.run_path(str(Path(__file__).parent.parent / f"examples/gallery/{name}.py"))
        assert picture.read_bytes().startswith(b"\x89PNG")
        return list(names["errors"].values())[:2]

    return run
