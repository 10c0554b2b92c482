import waycast as wc

MODELS = [wc.CalendarRegression(4), wc.CalendarRegression((2, 14), name="DailyCalendar")]
