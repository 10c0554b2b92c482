import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import waycast as wc
from support import simulated_table


@settings(max_examples=4)
@given(seed=st.integers(0, 1000), refit=st.sampled_from([True, False, 2]), gap=st.booleans())
def test_data_after_a_cutoff_changes_no_forecast_made_at_it(model, seed, refit, gap):
    table = simulated_table(count=1, n=80)
    cutoff = table["ds"][73]
    if gap:
        table.loc[72:73, "y"] = np.nan
    changed = table.copy()
    changed.loc[74:, "y"] = np.random.default_rng(seed).choice([np.nan, 0, 3, 900], 6)

    def forecasts(data):
        rows = wc.backtest(data, h=3, models=[model], origins=3, step=3, refit=refit).table
        return rows[rows["cutoff"] <= cutoff].drop(columns="y")

    assert len(forecasts(table)) == 6
    assert_frame_equal(forecasts(changed), forecasts(table), check_exact=True)
