"""The time and memory in which `cipc theory` reads, or refuses, a trace at the size limit."""

import tempfile
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
from measuring import CIPC, measure
from scipy.io import savemat

NAMES, MOST_BYTES = ("g_ab", "g_aw", "g_bw", "g_bb"), 200_000_000


def columns(rows):
    return dict(zip(NAMES, np.random.default_rng(1).exponential(size=(4, rows)), strict=True))


def text(path, width):
    header, rows = pd.DataFrame(columns(10_000)).iloc[:, :width].round(4).to_csv(index=False).split("\n", 1)
    path.write_text(f"{header}\n{rows * (MOST_BYTES // len(rows) - 1)}")


def workbook(path):
    sheet = (book := openpyxl.Workbook(write_only=True)).create_sheet()
    for row in (NAMES, *zip(*(column.tolist() for column in columns(200_000).values()), strict=True)):
        sheet.append(row)
    book.save(path)


def zeros(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive, archive.open("g_ab.npy", "w") as member:
        for _ in range(2000):
            member.write(bytes(1_000_000))


WRITERS = {
    "one.csv": lambda path: text(path, 1),
    "four.csv": lambda path: text(path, 4),
    "empty-lines.csv": lambda path: path.write_text("\n" * MOST_BYTES),
    "one-line.csv": lambda path: path.write_text("1," * (MOST_BYTES // 2)),
    "four.xlsx": workbook,
    "one.npy": lambda path: np.save(path, np.ones(MOST_BYTES - 200, "i1")),
    "four.npz": lambda path: np.savez(path, **columns(6_200_000)),
    "four.mat": lambda path: savemat(path, columns(6_200_000), do_compression=True),
    "four.parquet": lambda path: pd.DataFrame(columns(5_900_000)).to_parquet(path),
    "2-gigabytes.npz": zeros,
}

for name, write in WRITERS.items():
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder, name))
        run = measure(CIPC, "theory", "--set=air.fading=trace", f"--set=air.trace={path}", "--json", statuses=(0, 2))
        outcome, size = "refused" if "error" in run.json else "read", path.stat().st_size / 1e6
        print(f"{name:18}{size:5.0f} MB: {outcome} in {run.seconds:.1f} s and {run.peak_mb['supervisor']:.0f} MB")
