"""Reading simulated files beside pandas, and putting many series on their grid."""

import gzip

import numpy as np
import pandas as pd
import pytest

import waycast as wc
from measuring import in_fresh_process, least_seconds
from waycast.data.panel import as_panel


def simulated_table(series, length, freq):
    return pd.DataFrame(
        {
            "unique_id": np.repeat([f"link{number}" for number in range(series)], length),
            "ds": np.tile(pd.date_range("2015-01-01", periods=length, freq=freq), series),
            "y": np.random.default_rng(0).gamma(9, 20, series * length).round(2),
        }
    )


def total(table):
    return f"sum {table.iloc[:, 2].sum():.2f}"


@pytest.mark.parametrize(
    ("task", "series", "freq", "names", "by_time"),
    [
        ("100 series", 100, "5min", ["unique_id", "ds", "y"], False),
        ("10,000 monthly series", 10_000, "MS", ["unique_id", "ds", "y"], False),
        ("one series", 1, "min", ["unique_id", "ds", "y"], False),
        ("own column names, in order of time", 100, "5min", ["Road", "Time", "Seconds"], True),
    ],
)
def test_a_million_rows(compare, tmp_path, task, series, freq, names, by_time):
    table, path = simulated_table(series, 10**6 // series, freq), tmp_path / "rows.csv"
    table = table.sort_values("ds", kind="stable") if by_time else table
    table.to_csv(path, index=False, header=names)
    # That engine parses the times unasked. Its threads all count, as the clock is CPU time.
    compare(
        f"Read a million rows: {task}",
        lambda: wc.read(path),
        {"pandas.read_csv, pyarrow engine": lambda: pd.read_csv(path, engine="pyarrow")},
        accuracy=total,
        rounds=3,
    )


def test_panels_grow_linearly(record):
    tables = [simulated_table(series, 48, "MS") for series in (10_000, 100_000)]
    few, many = (least_seconds(lambda table=table: as_panel(table)) for table in tables)
    record("Gridding 100,000 monthly series of 48", f"{many:.2f} s")
    record("The same, over 10,000 series", f"{many / few:.1f}x")


def test_a_stray_stamp_is_refused_cheaply(record):
    lines, peak = in_fresh_process("""
        import time, pandas as pd, waycast as wc
        ds = pd.date_range("2024-01-01", periods=10**6, freq="min")
        ds = ds.insert(0, pd.Timestamp(1900, 1, 1))
        table, read, start = pd.DataFrame({"ds": ds, "y": 2.0}), wc.read, time.process_time()
        try:
            read(table)
        except wc.WaycastError:
            print(f"{time.process_time() - start:.2f} s")
    """)
    record("Refusing a stamp from 1900 among a million minutes", f"{lines[0]}, {peak:.0f} MB")


def test_a_large_archive_is_refused_cheaply(record, tmp_path):
    path = tmp_path / "large.csv.gz"
    path.write_bytes(gzip.compress(b"1\n" * 2**23) * 128)
    lines, peak = in_fresh_process(f"""
        import time, waycast as wc
        read, start = wc.read, time.process_time()
        try:
            read({str(path)!r})
        except wc.WaycastError as error:
            assert "past the limit" in str(error)
            print(f"{{time.process_time() - start:.2f}} s")
    """)
    record("Refusing a gzip file that unpacks to 2.1 GB", f"{lines[0]}, {peak:.0f} MB")
