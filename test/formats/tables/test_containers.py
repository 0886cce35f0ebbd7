import bz2
import gzip
import io
import lzma
import pickle
import sys
import tarfile
import zipfile

import lz4.frame
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from backports import zstd
from tabular import POINTS, assert_reads, read, rows

from prs_node import PrsError
from prs_node.formats.tables import containers
from prs_node.formats.tables.reader import looks_like_table

CSV = ("y,x\n" + rows("{y},{x}")).encode()
X, Y = POINTS.T


def written(write, *arguments, **options):
    write(file := io.BytesIO(), *arguments, **options)
    return file.getvalue()


def zipped(file, members):
    with zipfile.ZipFile(file, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)


def workbook(file, **sheets):
    book = openpyxl.Workbook()
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        for row in cells:
            sheet.append(row)
    book.save(file)


def parquet(file, **columns):
    pq.write_table(pa.table(columns), file)


@pytest.mark.parametrize("module", [gzip, bz2, lzma, zstd, lz4.frame])
def test_compressed_files(module, monkeypatch):
    assert_reads(module.compress(CSV))
    assert_reads(module.compress(written(np.save, POINTS)))
    with pytest.raises(PrsError, match="compressed file cannot be read"):
        read(module.compress(CSV)[:-20])
    monkeypatch.setattr(containers, "MAX_TABLE_BYTES", 10_000)
    with pytest.raises(PrsError, match="too large"):
        read(module.compress(CSV * 100))


def test_archives(tmp_path):
    assert_reads(written(zipped, {"a/": "", "a/b.csv": CSV, "__MACOSX/._b.csv": b"\0\1"}))
    two = written(zipped, {"a.csv": "x,y\n" + rows("1,2"), "b.csv": CSV})
    with pytest.raises(PrsError, match=r"--section.*'a\.csv'"):
        read(two)
    assert_reads(two, section="b.csv")
    (tmp_path / "b.csv").write_bytes(CSV)
    with tarfile.open(tmp_path / "b.tgz", "w:gz") as archive:
        archive.add(tmp_path / "b.csv", "./b.csv")
    assert_reads((tmp_path / "b.tgz").read_bytes())


def test_npz():
    assert_reads(written(np.savez, POINTS))
    assert_reads(written(np.savez_compressed, y=Y, x=X, t=np.arange(40), seed=1))
    assert_reads(written(np.savez, draws=POINTS, cov=np.eye(2), info={"a": 1}, mean=[1, 2]))
    assert_reads(written(np.savez, samples=POINTS, units="cm"), POINTS / 100)
    assert_reads(written(np.savez, POINTS.T), transpose=True)
    both = written(np.savez, samples=POINTS, weights=X + 99)
    assert "--weight" in assert_reads(both).notes[0]
    assert read(both, weight="weights").weights.tolist() == (X + 99).tolist()
    with pytest.raises(PrsError, match="several tables"):
        read(written(np.savez, POINTS, POINTS))
    with pytest.raises(PrsError, match=r"shape \(4, 10, 2\)"):
        read(written(np.savez, POINTS.reshape(4, 10, 2)))


def test_parquet_and_feather():
    frame = pd.DataFrame({"name": "a", "y": Y, "x": X}, index=np.arange(40) ** 2)
    assert_reads(written(frame.to_parquet))
    assert_reads(written(frame.reset_index(drop=True).to_feather))
    frame.attrs["units"] = "mm"
    assert_reads(written(frame.to_parquet), POINTS / 1000)
    assert_reads(written(parquet, t=X, pose=[{"y": y, "x": x} for x, y in POINTS]))
    assert_reads(written(parquet, t=X, position=POINTS.tolist()))
    assert read(written(parquet, x=[1, None], y=[2, 3])).skipped == {"not finite": [2]}
    with pytest.raises(PrsError, match="Parquet or Arrow file cannot be read"):
        read(written(frame.to_parquet)[:300])


def test_workbooks():
    cells = [["Errors in mm"], [], [None, "Y", "X"], *([None, y, x] for x, y in POINTS.tolist())]
    found = assert_reads(
        written(workbook, Notes=[["by hand"]], Run=[*cells, ["Mean", 1, 2]]), POINTS / 1000
    )
    assert found.skipped == {"a summary row": [44]}
    assert_reads(
        written(workbook, Run=[["x", "y"], [1.234, 2], ["0,5", 3]]), [[1.234, 2], [0.5, 3]]
    )
    two = written(workbook, A=[["x", "y"], *[[1, 2]] * 9], B=cells)
    with pytest.raises(PrsError, match=r"--section.*'A'.*'B'"):
        read(two)
    assert_reads(two, POINTS / 1000, section="b")


def test_a_missing_library_names_its_extra(monkeypatch):
    files = {"parquet": written(parquet, x=X, y=Y), "excel": written(workbook, A=[[1, 2]])}
    for module in ("pyarrow", "python_calamine"):
        monkeypatch.setitem(sys.modules, module, None)
    for extra, data in files.items():
        with pytest.raises(PrsError, match=rf"\[{extra}\]"):
            read(data)


def test_a_pickle_is_never_loaded():
    with pytest.raises(PrsError, match="pickle"):
        read(pickle.dumps(POINTS))


def test_tables_are_told_from_bags(tmp_path):
    files = {"a.txt": CSV, "a.bag.csv": CSV, "a.csv.zst": zstd.compress(CSV), "b": b"\x89MCAP0\r\n"}
    files |= {"b.mcap": b"", "b.db3.zstd": zstd.compress(b"SQLite"), "metadata.yaml": b"a: 1"}
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
        assert looks_like_table(tmp_path / name) == name.startswith("a"), name
    assert not looks_like_table(tmp_path)
