import waycast as wc

MODELS = [wc.CalendarRegression(4), wc.CalendarRegression((4, 28), name="DailyCalendar")]
