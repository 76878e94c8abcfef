"""The script that fetches the benchmarks' data, against a server of our own."""

import gzip
import hashlib
import importlib
import io
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

ARFF = b"""% A comment
@RELATION 'a table'
@ATTRIBUTE Instance_name {p,q,r}
@attribute 'on thyroxine' { f, t}
@attribute size real
@attribute Class {N,EI}
@data
p, 'no checking',1.5,N
q,?,?,EI
%
"""


def packed(*rows):
    return [gzip.compress(row) for row in rows]


def archive(features, labels):
    file = io.BytesIO()
    np.savez(file, X=features, y=labels)
    return file.getvalue()


def idx(*parts):
    return packed(*(bytes(8 if at % 2 else 16) + bytes(part) for at, part in enumerate(parts)))


# Per way of preparing: the files as published, and what they should become.
CASES = {
    "anomaly/Wilt.npz": ([archive([[1.5], [2]], [0, 1])], ([[1.5], [2]], [0, 1])),
    "connect-4.npz": (
        packed(b"a1\ta2\ttarget\n0\t2\t2\n1\t0\t0\n0\t0\t1\n"),
        ([[0, 1, 0, 1, 0, 0], [0, 0, 1, 0, 1, 0], [0, 1, 0, 0, 1, 0]], [1, 0, -1]),
    ),
    "mnist.npz": (
        idx([1, 2, 3, 4], [5, 0], [0, 255], [7]),
        ([[1, 2], [3, 4], [0, 255]], [5, 0, 7]),
    ),
    "mushrooms.npz": ([b"1 1:1 3:1\n2 2:1\n"], ([[1, 0, 1], [0, 1, 0]], [1, 2])),
    "pageblocks.npz": ([b"  5  .4  1\n  8  1.0  4\n"], ([[5, 0.4], [8, 1]], [1, 4])),
    "shuttle.npz": (packed(b"A\tB\ttarget\n50\t-2\t2\n5\t0\t4\n"), ([[50, -2], [5, 0]], [2, 4])),
    "spambase.npz": ([b"0,0.64,1\n2,0,0\n"], ([[0, 0.64], [2, 0]], [1, 0])),
    "usps.npz": (
        packed(b"6.0000 -1 0.5 \n5.0000 0 1 \n", b"9 1 -1\n0 0 0\n"),
        ([[-1, 0.5], [0, 1], [1, -1], [0, 0]], [6, 5, 9, 0]),
    ),
    "mixed/adult.csv.gz": ([b"a,b,>50K\n1,,0\n2,x,1\n"], "a,b,is_outlier\n1,,0\n2,x,1\n"),
    "mixed/network.csv.gz": (
        [b"a, b,label,#correctly_predicted\n1,tcp,neptune,21\n2,udp,normal,3\n"],
        "a,b,is_outlier\n1,tcp,1\n2,udp,0\n",
    ),
    "mixed/splice.csv.gz": ([ARFF], "on thyroxine,size,is_outlier\nno checking,1.5,0\n,,1\n"),
    "ordered/flights.csv.gz": (
        [b'[{"date":"2001/01/02 00:47","delay":6},{"date":"2001/01/01 01:10","delay":-5}]'],
        "date,delay\n2001/01/01 01:10,-5\n2001/01/02 00:47,6\n",
    ),
    "ordered/occupancy.csv.gz": (
        [b'"date","Light"\n"1","2015-02-04 17:51:00",426\n"2","2015-02-04 17:51:59",429.5\n'],
        "date,Light\n2015-02-04 17:51:00,426\n2015-02-04 17:51:59,429.5\n",
    ),
}


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent.parent / "benchmarks")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    return importlib.import_module("fetch")


@pytest.fixture
def server():
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append(self.path)
            content = server.files.get(f"https:/{self.path}")
            self.send_response(404 if content is None else 200)
            self.end_headers()
            self.wfile.write(content or b"")

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.asked = {}, []
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


@pytest.fixture
def publish(script, server, tmp_path, monkeypatch):
    def publish(name):
        files, expected = CASES[name]
        for address, content in zip(script.SOURCES[name].addresses, files, strict=True):
            server.files[address] = content
            if address in script.PUBLISHED:
                monkeypatch.setitem(script.PUBLISHED, address, hashlib.sha256(content).hexdigest())
        model = tmp_path / Path(name).name
        is_table = isinstance(expected, str)
        model.write_bytes(gzip.compress(expected.encode()) if is_table else archive(*expected))
        monkeypatch.setitem(script.CHECKSUMS, name, script.checksum(model))

    return publish


@pytest.fixture
def run(script, server, tmp_path):
    mirror = f"http://127.0.0.1:{server.server_port}"
    return lambda *names: script.main([str(tmp_path / "data"), *names, "--mirror", mirror])


def files_in(folder):
    return [path.name for path in folder.rglob("*") if path.is_file()]


@pytest.mark.parametrize("name", CASES)
def test_a_set_is_fetched_and_prepared(name, publish, run, tmp_path):
    publish(name)
    assert run(name) == 0
    path, expected = tmp_path / "data" / name, CASES[name][1]
    if isinstance(expected, str):
        pd.testing.assert_frame_equal(pd.read_csv(path), pd.read_csv(io.StringIO(expected)))
    else:
        with np.load(path) as file:
            assert_array_equal(file["X"], expected[0])
            assert_array_equal(file["y"], expected[1])
    assert files_in(tmp_path / "data") == [path.name]


def test_a_second_run_asks_for_nothing(publish, run, server, capsys):
    publish("spambase.npz")
    assert run("spambase") == run("spambase") == 0
    assert len(server.asked) == 1
    assert "already there" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("spambase.npz", b"0,0.65,1\n2,0,0\n", "checksum"),
        ("spambase.npz", b"2,0,0\n0,0.64,1\n", "checksum"),
        ("spambase.npz", b"<html>Sign in</html>", "spambase.data"),
        ("spambase.npz", None, "404"),
        ("mixed/adult.csv.gz", b"a,b,>50K\n1,,0\n2,y,1\n", "checksum"),
        ("mnist.npz", idx([1, 2, 3, 5])[0], "does not match the known hash"),
    ],
    ids=["a number", "the order", "a web page", "gone", "a word", "a published checksum"],
)
def test_a_changed_source_is_refused_and_the_others_go_on(
    name, content, words, publish, run, script, server, tmp_path, capsys
):
    publish(name)
    publish("usps.npz")
    server.files[script.SOURCES[name].addresses[0]] = content
    assert run(name, "usps") == 1
    error = capsys.readouterr().err
    assert error.startswith(f"{name}: failed")
    assert words in error
    assert files_in(tmp_path / "data") == ["usps.npz"]


def test_another_file_in_its_place_is_kept(publish, run, tmp_path, capsys):
    publish("spambase.npz")
    (tmp_path / "data").mkdir()
    (tmp_path / "data/spambase.npz").write_bytes(mine := archive([[1]], [1]))
    assert run("spambase") == 1
    assert "move it away" in capsys.readouterr().err
    assert (tmp_path / "data/spambase.npz").read_bytes() == mine


def test_a_long_table_is_cut_as_by_pandas_with_the_seed_0(script, tmp_path):
    table = pd.DataFrame({"row": range(12_000), "class": 0})
    table.to_csv(tmp_path / "long.csv", index=False)
    found = script.SOURCES["mixed/adult.csv.gz"].prepare(tmp_path / "long.csv")
    assert_array_equal(found.row, np.sort(table.sample(10_000, random_state=0).row))


def test_every_set_has_a_checksum(script):
    assert list(script.CHECKSUMS) == list(script.SOURCES)


def test_an_unknown_name_lists_the_known_ones(run, capsys):
    with pytest.raises(SystemExit):
        run("iris")
    assert "mnist.npz" in capsys.readouterr().err
