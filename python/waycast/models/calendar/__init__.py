"""The regression on the calendar: weeks, years, holidays and events."""
