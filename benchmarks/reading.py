"""The time that the command takes to read a CSV file whole, against that of pandas.

The command is stopped by a second file that shares no column, and its start is taken off. By then
it has read every number, found the header and any totals, and told what each column means.
"""

import argparse
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measure import best_time, command, header, row

RUNS = 7
STOP = "lacks the column"
COMMAS = {"sep": ";", "decimal": ","}


def forms(rows: int, rng: np.random.Generator) -> Iterator[tuple[str, pd.DataFrame, dict]]:
    def numbers(rows: int, columns: int) -> pd.DataFrame:
        return pd.DataFrame(rng.normal(size=(rows, columns))).add_prefix("c")

    def with_gaps(share: float) -> pd.DataFrame:
        return plain.mask(rng.random(plain.shape) < share)

    plain, half = numbers(rows, 20).round(6), numbers(rows, 10).round(6)
    towns = ["Aš", "Ry, DK", "Kiel", "Bad Ems"]
    yield "20 columns with six decimals", plain, {}
    yield "Ten times the rows", numbers(10 * rows, 20).round(6), {}
    yield "Decimal commas", plain, COMMAS
    yield "All 17 digits", numbers(rows, 20), {}
    yield "All 17 digits, and decimal commas", numbers(rows, 20), COMMAS
    yield "Whole numbers", (1000 * plain).astype(int), {}
    yield "1 % empty, and a word", with_gaps(0.01).assign(town=rng.choice(towns, rows)), {}
    yield "70 % empty", with_gaps(0.7), {}
    yield "Two columns, ten times the rows", numbers(10 * rows, 2).round(6), {}
    yield "1,000 columns, a fiftieth of the rows", numbers(rows // 50, 1000).round(6), {}
    words = {f"w{at}": rng.choice(towns, rows) for at in range(10)}
    yield "Ten columns of numbers, and ten of words", half.assign(**words), {}
    keys = {
        "id": [f"u{it:08x}" for it in rng.integers(2**32, size=rows)],
        "time": pd.to_datetime(rng.integers(10**9, size=rows), unit="s"),
    }
    yield "Ten of numbers, an identifier and a time", half.assign(**keys), {}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=200_000)
    parser.add_argument("--seed", type=int, default=100)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path, short, other = (Path(folder, f"{it}.csv") for it in ("long", "short", "other"))
        other.write_text("other\n1.5\n2.5\n")
        short.write_text("a,b\n1.5,2.5\n3.5,4.5\n")
        header("Table", "MiB of text", "s", "× pandas", "MiB")
        for name, table, options in forms(args.rows, np.random.default_rng(args.seed)):
            table.to_csv(path, index=False, **options)
            ours, theirs = [], []
            # In turns, so that a slow spell of the machine hits all alike.
            for _ in range(RUNS):
                ours.append([command("distance", it, other, error=STOP) for it in (short, path)])
                theirs.append(best_time(partial(pd.read_csv, path, **options), most=1).seconds)
            seconds, peak = np.diff(np.min(ours, axis=0), axis=0)[0]
            size, ratio = path.stat().st_size / 2**20, seconds / min(theirs)
            row(name, f"{size:.0f}", f"{seconds:.2f}", f"{ratio:.1f}", f"{1024 * peak:,.0f}")


if __name__ == "__main__":
    main()
