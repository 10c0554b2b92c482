"""Sizes past which input is refused, before memory is spent on it."""

MAX_FILE_BYTES = 2 * 10**9
MAX_SHEET_CELLS = 50_000_000
MAX_GRID_CELLS = 250_000_000
MAX_FORECAST_ROWS = 100_000_000

# One gap may always be this many steps long; a longer one needs a series with enough rows.
FREE_GAP = 20_000
MAX_GAP_PER_ROW = 10
MAX_GAP = 5_000_000

# Likewise for the emptiness of the whole grid.
FREE_GRID_CELLS = 10_000_000
MAX_CELLS_PER_ROW = 200
