"""From records of single vehicles to travel-time series."""
