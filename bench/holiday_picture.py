"""Draws the README's picture: python bench/holiday_picture.py"""

from pathlib import Path

import matplotlib.dates as dates
import matplotlib.pyplot as plt
import pandas as pd

import waycast as wc
from suite_tasks import CALENDAR, table_of

ORIGIN, FIRST, DAYS = "2015-11-08", "2015-10-19", 28

table = table_of(CALENDAR["Chicago rail entries"])
result = wc.forecast(table[table["ds"] <= ORIGIN], DAYS)
print(*result.notes, sep="\n")
largest = table.groupby("unique_id")["y"].mean().idxmax()
ahead = result.table.set_index(["unique_id", "ds"]).loc[largest] / 1000
actual = table.set_index(["unique_id", "ds"]).loc[largest, "y"][FIRST : ahead.index[-1]] / 1000

figure, axes = plt.subplots(figsize=(9, 3.4), layout="constrained")
band = ahead["Auto-lo-95"], ahead["Auto-hi-95"]
axes.fill_between(ahead.index, *band, color="#c9ddf2", linewidth=0, label="95% interval")
axes.plot(ahead["Auto"], color="#1b62b0", linewidth=2, label="Forecast made on 8 November")
axes.plot(actual[:ORIGIN], color="#333333", linewidth=1.2)
axes.plot(actual, ".", color="#333333", label="What happened")
holiday = pd.Timestamp("2015-11-26")
axes.axvline(holiday, color="#b0541b", linestyle=":", linewidth=1)
axes.text(
    holiday, 0.97, " Thanksgiving", color="#b0541b", va="top", transform=axes.get_xaxis_transform()
)
axes.set_title(f"Entries at Chicago's {largest.replace('_', '/')} station, 2015", loc="left")
axes.set_ylabel("Thousand passengers a day")
axes.xaxis.set_major_formatter(dates.DateFormatter("%d %b"))
axes.spines[["top", "right"]].set_visible(False)
axes.set_ylim(0, 1.1 * band[1].max())
figure.legend(loc="outside lower center", ncols=3, frameon=False)
figure.savefig(Path(__file__).resolve().parents[1] / "docs" / "holiday.png", dpi=100)
