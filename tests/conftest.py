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
def run_example(tmp_path, monkeypatch):
    """Runs a script of the gallery, and gives its error and that of the usual way."""

    def run(name):
        monkeypatch.setattr(sys, "argv", [name, str(picture := tmp_path / "picture.png")])
        names = runpy.run_path(str(Path(__file__).parent.parent / f"examples/gallery/{name}.py"))
        assert picture.read_bytes().startswith(b"\x89PNG")
        return list(names["errors"].values())[:2]

    return run
