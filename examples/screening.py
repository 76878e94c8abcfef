"""Makes two messy exports of a pump's log, and screens one against the other.

Usage: python examples/screening.py [FOLDER]
"""

import contextlib
import subprocess
import sys
from pathlib import Path

import numpy as np

rng = np.random.default_rng(0)


def readings(first: int, count: int) -> list[list[str]]:
    rows = []
    for number in range(first, first + count):
        line, flow = rng.choice(["north", "south", "east"]), rng.lognormal(3, 0.25)
        heat = f"{40 + flow + rng.normal(0, 2):.1f}" if rng.random() > 0.02 else ""
        day, pressure = f"2025-03-{1 + number % 28:02}", f"{rng.normal(1010, 10):.0f}"
        rows.append([f"P-{number}", day, str(line), pressure, f"{flow:.2f}", heat])
    return rows


clean, today = readings(1000, 600), readings(5000, 500)
for at, row in enumerate(today[i] for i in rng.choice(500, 36, replace=False)):
    if at < 12:
        row[3] += "00"  # pascals, not hectopascals
    elif at < 24:
        row[2] = "test rig"
    else:
        row[5] = f"{rng.normal(95, 4):.1f}"

names = ["Reading ID", "day", "line", "pressure", "flow", "temperature"]
folder = Path(sys.argv[1] if len(sys.argv) > 1 else "build")
folder.mkdir(parents=True, exist_ok=True)
with contextlib.chdir(folder):
    # One file comes from a German spreadsheet, and the other has a row of units and a total.
    german = "\n".join(";".join(row).replace(".", ",") for row in [names, *clean])
    Path("clean.csv").write_text(f"Pumpenprüfung März\n\n{german}\n", "cp1252")
    total = ["Total", "", "", "", f"{sum(float(row[4]) for row in today):.2f}", ""]
    rows = [names, ["", "", "", "hPa", "l/s", "°C"], *today, total]
    Path("today.csv").write_text("\n".join(map(",".join, rows)) + "\n", "utf-8")
    arguments = "outliers today.csv clean.csv --output labelled.csv --report report.html"
    print(f"in {folder}: otprofile {arguments}", flush=True)
    subprocess.run([sys.executable, "-m", "otprofile", *arguments.split()], check=True)
