import os
import signal
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import waycast as wc
from hierarchy_support import FORMULA, KEYS, METHODS, simulated_hierarchy
from support import simulated_table
from waycast.workflows.distributed import run_on_cluster

dd = pytest.importorskip("dask.dataframe")
distributed = pytest.importorskip("distributed")

MODELS = [wc.ETS("ANN"), "naive"]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=str(tmp_path_factory.mktemp("dask")),
        silence_logs=50,
    ) as cluster:
        yield cluster


@pytest.fixture
def client(cluster):
    with distributed.Client(cluster) as client:
        yield client


def scattered(table, partitions=3):
    """The rows in random order, so that every series lies in every partition."""
    table = table.sample(frac=1, random_state=0).reset_index(drop=True)
    return table, dd.from_pandas(table, npartitions=partitions)


def assert_same(table, expected):
    text = dict.fromkeys({"unique_id", *KEYS} & set(expected), "string")
    assert_frame_equal(table.astype(text), expected.astype(text), check_exact=True)


def assert_same_results(workflow, table, **options):
    local, spread = (workflow(kind, 3, **{"models": MODELS} | options) for kind in scattered(table))
    assert_same(spread.table.compute(), local.table)
    own = [[note for note in one.notes if note.series is not None] for one in (spread, local)]
    assert own[0] == own[1]
    return local, spread


def ragged_table():
    table = simulated_table(count=9).drop(index=[3, 60, 61])
    # Alone, these two would suggest other time steps.
    return table[~(table["unique_id"].eq("s7") & (table.index % 2 == 0)) & (table.index < 385)]


def hierarchy_with_totals():
    table = simulated_hierarchy()
    total = table.groupby("ds", as_index=False)["y"].sum().assign(unique_id="all")
    return pd.concat([table.drop(index=[0, 1, 50]), total])


def test_forecasts_equal_local_ones(client):
    _, spread = assert_same_results(wc.forecast, ragged_table())
    assert np.isnan(spread._panel.values).all()
    with pytest.raises(wc.WaycastError, match="keeps no fits"):
        spread.sample(1)


def test_backtests_equal_local_ones(client):
    local, spread = assert_same_results(
        wc.backtest, ragged_table(), refit=2, window=20, progress=True
    )
    assert_frame_equal(spread.scores(by="horizon"), local.scores(by="horizon"), check_exact=True)


def test_hierarchies_equal_local_ones(client):
    options = {"hierarchy": FORMULA, "reconcile": METHODS, "proportions": "average_proportions"}
    assert_same_results(wc.forecast, hierarchy_with_totals(), nonnegative=True, **options)
    assert_same_results(wc.backtest, hierarchy_with_totals(), origins=3, refit=2, **options)


@pytest.mark.parametrize("hierarchy", [None, FORMULA])
def test_covariates_without_a_client(hierarchy):
    whole = simulated_hierarchy().assign(price=np.random.default_rng(0).normal(size=480))
    past = whole["ds"] < "2010-04-01"
    options = {"models": [wc.ARIMA((1, 0, 0))], "hierarchy": hierarchy}
    assert_same_results(wc.forecast, whole[past], future=dd.from_pandas(whole[~past], 2), **options)


def test_zeros_fill_gaps_to_the_end_of_the_last_series():
    table = simulated_table(count=6).drop(
        index=[*range(40, 288, 48), *range(47, 240, 48), 250, 251]
    )
    assert_same_results(wc.forecast, table, gaps="zero")


def test_bad_tables_are_refused():
    table = simulated_table()
    for bad, message in [
        (table.drop(columns="ds"), "lacks ds"),
        (table[:0], "no rows"),
        (table.assign(unique_id=table["unique_id"].mask(table.index == 9)), "no unique_id"),
    ]:
        with pytest.raises(wc.WaycastError, match=message):
            wc.forecast(dd.from_pandas(bad, 2), 1, ["naive"])


def test_parquet_in_and_out(cluster, tmp_path):
    table, spread = scattered(hierarchy_with_totals())
    source, target = tmp_path / "in", tmp_path / "out.parquet"
    spread.to_parquet(source, write_index=False)
    options = {"h": 2, "models": MODELS, "hierarchy": FORMULA}
    run_on_cluster("forecast", source, target, cluster.scheduler_address, **options)
    assert_same(pd.read_parquet(target), wc.forecast(table, **options).table)
    for bad_source, bad_target, message in [
        (source, source / "more.parquet", "join the input"),
        (source, tmp_path / "out.doc", "format"),
        (tmp_path / "absent.parquet", target, "absent.parquet"),
    ]:
        with pytest.raises(wc.WaycastError, match=message):
            run_on_cluster("forecast", bad_source, bad_target, cluster.scheduler_address, **options)


def test_a_worker_killed_mid_run_loses_and_doubles_nothing(client, tmp_path):
    table, spread = scattered(simulated_hierarchy())
    workers = set(client.run(os.getpid).values())
    fitted, killed = tmp_path / "fitted", tmp_path / "killed"

    @dataclass(frozen=True)
    class Fatal(wc.Theta):
        """Kills the worker that runs it, once, when half of the series are done."""

        def fit(self, y, X=None):
            with fitted.open("a") as tally:
                tally.write(".")
            if fitted.stat().st_size > 15 and os.getpid() in workers:
                with suppress(FileExistsError):
                    killed.symlink_to(str(os.getpid()))
                    os.kill(os.getpid(), signal.SIGKILL)
            return wc.Theta(self.season_length).fit(y)

    result = wc.forecast(spread, 3, [Fatal(name="Theta")], hierarchy=FORMULA)
    assert int(os.readlink(killed)) in workers - set(client.run(os.getpid).values())
    assert_same(
        result.table.compute(), wc.forecast(table, 3, [wc.Theta()], hierarchy=FORMULA).table
    )
