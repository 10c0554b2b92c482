"""What single vehicles and their timetables add to the forecasts of links."""
