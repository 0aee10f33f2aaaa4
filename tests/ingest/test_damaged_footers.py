"""No damage to a Parquet footer ends the process. A child process reads, in case it does."""

import io
import logging
import random
import subprocess
import sys
from collections import Counter
from pathlib import Path

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import fairwire
from fairwire._tables import open_table, read_parquet
from tests.ingest.test_lakes import OLD, by_hand

ROOT = Path(__file__).parents[2]
ROUNDS = 400
# Thrift's variable-length integers for about 2**31 and 2**37.
HUGE_NUMBERS = b"\xfe\xff\xff\xff\x07", b"\xfe\xff\xff\xff\xff\x07"


def from_pyarrow(table, **options):
    pq.write_table(table, file := io.BytesIO(), store_schema=False, **options)
    return file.getvalue()


def from_polars(table):
    pl.DataFrame(table).write_parquet(file := io.BytesIO())
    return file.getvalue()


def sound_files():
    edges = OLD.drop_columns("day")
    nested = edges.append_column("about", pa.array([{"tags": ["x"], "note": "y"}] * 4))
    return [from_pyarrow(edges, row_group_size=2), from_pyarrow(nested), from_polars(edges)]


def with_damaged_footer(content, rng):
    length = int.from_bytes(content[-8:-4], "little")
    data, footer = content[: -8 - length], bytearray(content[-8 - length : -8])
    at = rng.randrange(length)
    byte = rng.choice([0, 1, 127, 255, (footer[at] + 2) % 256, footer[at] ^ 16])
    footer[at : at + 1] = rng.choice(HUGE_NUMBERS) if rng.random() < 0.2 else [byte]
    return data + footer + len(footer).to_bytes(4, "little") + b"PAR1"


def read_all_columns(path):
    table = open_table(path)
    list(table.batches(range(len(table.columns))))


def sweep(folder):
    """Read damaged files in each way. Any error but the expected one fails the process."""
    logging.disable()
    by_hand(folder / "delta")
    (folder / "parts").mkdir()
    files = sound_files()
    (folder / "parts" / "0.parquet").write_bytes(files[0])
    ways = [
        (folder / "edges", folder / "edges", read_all_columns, fairwire.InputError),
        (folder / "parts" / "1.parquet", folder / "parts", read_all_columns, fairwire.InputError),
        (folder / "delta" / "a b.parquet", folder / "delta", read_all_columns, fairwire.InputError),
        (folder / "own", folder / "own", read_whole, pl.exceptions.PolarsError),
    ]
    rng = random.Random(0)
    for file, source, read, refusal in ways:
        refused = Counter()
        for _ in range(ROUNDS):
            file.write_bytes(with_damaged_footer(rng.choice(files), rng))
            try:
                read(source)
                refused[False] += 1
            except refusal:
                refused[True] += 1
        assert refused.keys() == {True, False}, source


def read_whole(path):
    read_parquet(path.read_bytes())


def test_a_damaged_footer_is_read_or_refused(tmp_path):
    command = [sys.executable, "-m", "tests.ingest.test_damaged_footers", tmp_path]
    child = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert (child.returncode, child.stderr) == (0, "")


@pytest.mark.parametrize(
    "file",
    ["plan-v2/plan.parquet", "checkpoint-v1/checkpoint.parquet", "history-v1/history/*.parquet"],
)
def test_a_whole_file_is_read_as_polars_reads_it(file):
    (path,) = (ROOT / "tests" / "samples").glob(file)
    rows, metadata = read_parquet(path.read_bytes())
    assert rows.schema == pl.read_parquet_schema(path)
    assert rows.equals(pl.read_parquet(path))
    assert metadata == pl.read_parquet_metadata(path)


def test_a_whole_file_without_rows_keeps_its_columns():
    empty = pl.read_parquet(ROOT / "tests/samples/plan-v2/plan.parquet").clear()
    rows, _ = read_parquet(from_polars(empty))
    assert (rows.schema, rows.height) == (empty.schema, 0)


if __name__ == "__main__":
    sweep(Path(sys.argv[1]))
