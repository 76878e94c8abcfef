"""How the package behaves in its process: imports, signals, forks, threads and progress."""

import os
import subprocess
import sys
import textwrap

import numpy as np
import pytest

import otprofile
from otprofile import solve, transport
from otprofile._base.control import Control
from otprofile._solve.engine import Settings
from otprofile._solve.simplex import Target
from otprofile._solve.solve import solve_cost
from otprofile._solve.transport import transport_points

posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


def output_of(code):
    command = [sys.executable, "-c", textwrap.dedent(code)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout


def test_importing_loads_nothing_heavy():
    loaded = output_of("import otprofile, sys; print(*sys.modules)").split()
    assert "otprofile._core" in loaded
    assert not {"matplotlib", "pandas", "sklearn", "otprofile._detection"} & set(loaded)


def test_the_detector_is_listed_before_it_is_imported():
    code = "import otprofile as it; print(*dir(it), hasattr(it, 'detect'))"
    assert {*otprofile.__all__, "False"} <= set(output_of(code).split())


@posix
@pytest.mark.parametrize(
    "call",
    [
        "solve_sample(x[:, :2] + 3, y[:, :2])",
        "solve_sample(x, y, max_memory=0)",
        "solve_sample(x + 1, y, delta=1e-3)",
        "transport_sample(x[:, :3] + 3, y[:, :3], metric='euclidean')",
        "transport_sample(x, y)",
        "solve_many([x, x, x], reference=y)",
        "detect_outliers(x, y, scale=None)",
    ],
)
def test_ctrl_c_ends_a_long_run(call):
    # Each call takes many minutes. The timer is a Python thread, so it needs the GIL to be free.
    code = f"""
        import os, signal, threading, numpy as np
        from otprofile import *
        signal.signal(signal.SIGINT, signal.default_int_handler)
        x, y = np.random.default_rng(0).normal(size=(2, 300_000, 20))
        threading.Timer(1.5, os.kill, (os.getpid(), signal.SIGINT)).start()
        try:
            {call}
        except KeyboardInterrupt:
            print("stopped", solve([[3]]).cost(1))
    """
    assert output_of(code) == "stopped 3.0\n"


@posix
def test_threads_work_after_fork():
    code = """
        import os, numpy as np, otprofile
        x, y = np.random.default_rng(0).random((2, 1500, 8))
        run = lambda: otprofile.solve_sample(x, y, n_threads=2).costs[-1]
        expected = run()
        if not os.fork():
            os._exit(7 if run() == expected else 1)
        print(os.waitstatus_to_exitcode(os.wait()[1]))
    """
    assert output_of(code) == "7\n"


@pytest.mark.parametrize("call", [solve, transport])
def test_progress_goes_to_stderr_when_asked(capsys, call):
    call(np.eye(3))
    assert capsys.readouterr() == ("", "")
    call(np.eye(3), progress=True)
    shown = capsys.readouterr()
    assert not shown.out
    assert "otprofile   0%" in shown.err


@pytest.mark.parametrize("delta", [None, 1e-5])
def test_the_share_done_rises(rng, delta):
    x, y = rng.normal(size=(2, 1000))
    shares = []
    solve_cost((x[:, None] + 3 - y) ** 2, None, None, Settings(delta), Control(1, shares.append))
    assert shares == sorted(shares)
    assert 0 < shares[-1] <= 1


@pytest.mark.parametrize("width", [2, 5, 40])
def test_the_share_of_one_transport_rises(rng, width):
    (x, y), shares = rng.normal(size=(2, 20_000 if width == 2 else 5000, width)), []
    masses = rng.random((2, len(x)))
    transport_points(x + 1, y, *masses, "euclidean", Target(), 0, Control(1, shares.append))
    assert shares == sorted(shares)
    assert 0 < shares[-1] <= 1
