import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import waycast as wc
from hierarchy_support import FORMULA, KEYS, by_node, simulated_hierarchy, summing_of_keys
from support import shared_file
from waycast.data import notes_of
from waycast.hierarchy import aggregate, summing_matrix

TABLE = simulated_hierarchy(n=16)
NODES = aggregate(TABLE, FORMULA)


def notes(table):
    return "\n".join(notes_of(table))


def with_total(table, kept, labels, factor=1):
    sums = table.groupby([*kept, "ds"], as_index=False)["y"].sum()
    names = sums[kept].agg("-".join, axis=1) if kept else ""
    extra = sums.assign(unique_id="extra " + names, y=sums["y"] * factor).assign(**labels)
    return pd.concat([extra, table], ignore_index=True)


def test_every_aggregate_of_nested_and_crossed_keys():
    assert NODES["unique_id"].nunique() == 1 + 3 + 6 + 2 + 6 + 12
    for _, node in NODES.groupby("unique_id"):
        rows = TABLE
        for key, label in node[KEYS].iloc[0].dropna().items():
            rows = rows[rows[key] == label]
        assert_allclose(node["y"], rows.groupby("ds")["y"].sum())
    assert_array_equal(summing_matrix(TABLE, FORMULA).toarray(), summing_of_keys(NODES))
    assert {"total", "A/north/*", "B/north/*", "*/*/work", "C-bay-play"} <= set(NODES["unique_id"])
    assert_frame_equal(aggregate(TABLE, "(state / region)*purpose"), NODES)


@pytest.mark.parametrize("label", [None, "Total", "ALL", "소계", "Sub-total", "Grand Total", ""])
def test_labelled_totals_are_not_counted_twice(label):
    labelled = NODES.astype(dict.fromkeys(KEYS, object))
    labelled[KEYS] = labelled[KEYS].where(labelled[KEYS].notna(), label)
    again = aggregate(labelled, FORMULA)
    assert_frame_equal(again, NODES)
    assert notes(again).count("it equals their sum") == 18


@pytest.mark.parametrize(
    ("kept", "labels"),
    [
        (["purpose"], {"state": "Australia", "region": "Australia"}),
        (["state", "purpose"], {"region": lambda rows: rows["state"]}),
        (["state", "purpose"], {"region": lambda rows: rows["state"] + " total"}),
        (["state", "region"], {"purpose": "everything"}),
    ],
)
def test_totals_under_other_names_are_known_by_their_values(kept, labels):
    table = TABLE[TABLE["state"] != "C"]
    found = aggregate(with_total(table, kept, labels), FORMULA)
    assert_frame_equal(found, aggregate(table, FORMULA))
    assert "not counted again" in notes(found)


def test_a_wrong_total_is_reported_and_set_aside():
    found = aggregate(with_total(TABLE, [], dict.fromkeys(KEYS, "Total"), factor=1.2), FORMULA)
    assert_frame_equal(found, NODES)
    assert "differs from their sum at 16 times" in notes(found)


@pytest.mark.parametrize(
    "order", [[0, 1, 2, 3, 4, 5, 6], [2, 0, 1, 6, 5, 3, 4], [0, 3, 2, 5, 1, 4, 6]]
)
@pytest.mark.parametrize("names", [("Total loaded", "Empty total"), ("loaded", "empty")])
def test_subtotals_of_some_siblings(names, order):
    a, b, c, d = np.random.default_rng(0).uniform(5, 9, (4, 20))
    columns = {"a": a, "b": b, names[0]: a + b, "c": c, "d": d, names[1]: c + d}
    table = pd.DataFrame(columns | {"Total": a + b + c + d}).iloc[:, order].rename_axis("ds")
    nodes = aggregate(
        table.reset_index().melt("ds", var_name="unique_id", value_name="y"), "unique_id"
    )
    assert set(nodes["unique_id"]) == {"total", *"abcd"}
    assert_allclose(by_node(nodes, "y")[0], a + b + c + d)
    assert notes(nodes).count("it equals their sum") == 3


def test_look_alikes_stay_series():
    pattern = np.random.default_rng(0).uniform(5, 9, 20)
    for columns in (
        {"a": pattern, "b": 2 * pattern, "c": 3 * pattern},
        {"a": np.ones(20), "b": np.full(20, 2.0), "c": np.full(20, 3.0)},
        {"a": pattern, "b": pattern, "c": 0 * pattern},
        {"a": pattern, "b": pattern[::-1], "Total Energies": pattern / 2},
    ):
        table = pd.DataFrame(columns).rename_axis("ds").reset_index()
        nodes = aggregate(table.melt("ds", var_name="unique_id", value_name="y"), "unique_id")
        assert_allclose(by_node(nodes, "y")[0], sum(columns.values()))


def test_a_total_without_parts_is_a_leaf():
    for label in ("Total", None):
        table = TABLE.assign(region=TABLE["region"].where(TABLE["state"] != "C", label))
        assert_allclose(aggregate(table, FORMULA)["y"], NODES["y"])


def test_a_missing_key_is_not_taken_for_a_total():
    table = TABLE.assign(region=TABLE["region"].where(TABLE["region"] != "east"))
    table.loc[table["region"].isna(), "y"] /= 10
    with pytest.raises(wc.WaycastError, match="has no region"):
        aggregate(table, FORMULA)


def test_absent_is_not_zero():
    late = TABLE.drop(index=[0, 1, 2, 8, 15])
    nodes = aggregate(late, FORMULA)
    total = nodes[nodes["unique_id"] == "total"]
    assert total["ds"].tolist() == TABLE["ds"][3:16].tolist()
    assert np.flatnonzero(total["y"].isna()).tolist() == [5, 12]
    assert nodes[nodes["unique_id"] == "B/*/*"]["y"].count() == 16
    assert "starts 3 steps after" in notes(nodes)
    assert "ends 1 step before" in notes(nodes)


def test_the_tables_own_total_fills_in_where_a_part_is_absent():
    table = with_total(TABLE, [], dict.fromkeys(KEYS, "Total")).drop(index=[16, 17, 24])
    nodes = aggregate(table, FORMULA)
    assert_allclose(nodes[nodes["unique_id"] == "total"]["y"], by_node(NODES, "y")[0])


def test_keys_left_out_are_summed_over_with_a_note():
    table = with_total(TABLE, ["state", "region"], {"purpose": "Total"})
    nodes = aggregate(table, "state/region")
    assert_allclose(by_node(nodes, "y"), by_node(NODES, "y")[:10])
    assert "differ only in purpose were added up" in notes(nodes)


def test_names_never_collide():
    table = pd.DataFrame({"unique_id": ["x/*", "b"], "ds": 1, "y": 1.0, "up": "x", "down": [1, 2]})
    nodes = aggregate(table, "up/down")
    assert nodes["unique_id"].is_unique
    assert nodes["down"].dropna().tolist() == [1, 2]


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("state/town", "names town"),
        ("state//region", "lacks a key"),
        ("", "lacks a key"),
        ("state * state", "twice"),
        (["state"], "formula"),
    ],
)
def test_bad_formulas_are_refused(formula, message):
    with pytest.raises(wc.WaycastError, match=message):
        aggregate(TABLE, formula)


@pytest.mark.parametrize("port", ["long_beach", "busan"])
def test_real_totals(port):
    table = pd.read_csv(shared_file(f"data/port_{port}_teu_monthly.csv"))
    nodes = aggregate(table, "unique_id")
    assert nodes["unique_id"].nunique() == table["unique_id"].nunique()
    assert_allclose(by_node(nodes, "y")[0], table[table["unique_id"] == "total"]["y"], rtol=1e-4)


def test_real_subtotals():
    table = wc.read(shared_file("data/as_published/port_long_beach_teu.csv"))
    nodes = aggregate(table, "unique_id")
    assert nodes["unique_id"].nunique() == 5
    assert by_node(nodes, "y")[0, [0, -1]].tolist() == [214895, 817561]
    # In some months the port's own total is not the sum of its four series.
    assert "by up to 30072" in notes(nodes)
