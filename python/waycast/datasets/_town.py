"""Simulates the town's files. Run `python -m waycast.datasets._town` to write them again."""

from pathlib import Path

import numpy as np
import pandas as pd

from waycast._checks import Floats

# Two-way roads: their ends, their free-flow seconds, and how much the rush hour adds to those.
_ROADS = (
    ("West", "Market", 300, 0.4),
    ("Market", "Bridge", 240, 0.6),
    ("Bridge", "East", 200, 0.3),
    ("West", "Mill", 280, 0.1),
    ("Mill", "North", 300, 0.1),
    ("North", "East", 420, 0.15),
    ("Market", "North", 480, 0.3),
)
_BUS_STOPS = ("West", "Market", "Bridge", "East")
# The bridge jams eastward on weekday mornings, and westward in the evenings.
_JAM_HOURS = {"Market-Bridge": 8.0, "Bridge-Market": 17.5}
_STAMPS = pd.date_range("2024-03-04", "2024-03-18 07:00", freq="15min")


def simulate_town() -> dict[str, pd.DataFrame]:
    random = np.random.default_rng(0)
    hours = (_STAMPS.hour + _STAMPS.minute / 60).to_numpy()
    weekday = _STAMPS.day_of_week < 5

    def peak(hour: float, width: float) -> Floats:
        return weekday * np.exp(-0.5 * ((hours - hour) / width) ** 2)

    def drift(size: float) -> Floats:
        shocks = random.normal(0, size * 0.6, len(hours))
        return np.convolve(shocks, 0.8 ** np.arange(30))[: len(hours)]

    weather, links, times = drift(0.04), [], {}
    for one, other, free_flow, rush in _ROADS:
        for tail, head in ((one, other), (other, one)):
            link = f"{tail}-{head}"
            factor = 1 + rush * (peak(8, 1) + peak(17.5, 1.2))
            if link in _JAM_HOURS:
                factor += 3 * peak(_JAM_HOURS[link], 0.3)
            noise = weather + drift(0.03) + random.normal(0, 0.02, len(hours))
            times[link] = np.rint(free_flow * factor * np.exp(noise)).astype(int)
            links.append((link, tail, head))
    return {
        "town_links.csv": pd.DataFrame(links, columns=["link", "from_node", "to_node"]),
        "town_travel_times.csv": pd.DataFrame({"ds": _STAMPS.strftime("%Y-%m-%d %H:%M"), **times}),
        "town_stop_events.csv": _stop_events(times, random),
        "town_passengers.csv": _passengers(np.random.default_rng(1)),
    }


def _stop_events(times: dict[str, Floats], random: np.random.Generator) -> pd.DataFrame:
    """A bus each half hour from 06:00 to 24:00 on three days, as a timetable feed writes times."""
    rows = []
    for day in range(3):
        for trip, start in enumerate(range(6 * 3600, 24 * 3600 + 1, 1800), 1):
            now, previous = start - 120.0, None
            for stop in _BUS_STOPS:
                if previous:
                    step = (day * 86_400 + now) / 900
                    cars = np.interp(step, np.arange(len(_STAMPS)), times[f"{previous}-{stop}"])
                    now += cars * random.lognormal(0.15, 0.06)
                arrival, previous = now, stop
                now += 120 if stop == _BUS_STOPS[0] else random.gamma(4, 7)
                date = str(_STAMPS[96 * day].date())
                rows.append((date, trip, stop, _clock(arrival), _clock(now)))
    # One record is lost and one is sent twice, as in any real feed.
    del rows[41]
    rows.insert(90, rows[90])
    return pd.DataFrame(rows, columns=["date", "trip", "stop", "arrival", "departure"])


def _passengers(random: np.random.Generator) -> pd.DataFrame:
    """Growth, a week, a summer dip, holidays with the days around them, and a failed counter."""
    days = pd.date_range("2021-01-04", "2024-11-17")
    month, date, weekday = days.month, days.day, days.day_of_week
    usual = np.array([0.97, 1.02, 1.03, 1.02, 1.0, 0.62, 0.45])[weekday]

    def nth(in_month: int, on_weekday: int, first_date: int) -> np.ndarray:
        within = (date >= first_date) & (date < first_date + 7)
        return (month == in_month) & (weekday == on_weekday) & within

    for holiday, share in (
        ((month == 12) & (date >= 24), 0.7 * usual),
        (nth(1, 0, 15) | nth(2, 0, 15) | ((month == 6) & (date == 19)), 0.85 * usual),
        (nth(5, 0, 25) | nth(9, 0, 1) | ((month == 7) & (date == 4)), 0.45),
        (nth(11, 4, 23), 0.6),
        (nth(11, 3, 22) | ((month == 12) & (date == 25)) | (days.day_of_year == 1), 0.3),
    ):
        usual = np.where(holiday, share, usual)
    summer = 1 - 0.15 * np.exp(-(((days.day_of_year.to_numpy() - 210) / 35) ** 2))
    weather = np.convolve(random.normal(0, 0.02, len(days)), 0.6 ** np.arange(20))[: len(days)]
    y = np.linspace(11_000, 12_500, len(days)) * usual * summer * np.exp(weather)
    y[days == "2024-10-22"] *= 0.1
    return pd.DataFrame({"ds": days.strftime("%Y-%m-%d"), "y": np.rint(y).astype(int)})


def _clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"


if __name__ == "__main__":
    for name, table in simulate_town().items():
        table.to_csv(Path(__file__).with_name(name), index=False, lineterminator="\n")
