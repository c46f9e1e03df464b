"""The largest inputs that are read. Each is far above real use."""

FILE_BYTES = 100_000_000
UNPACKED_BYTES = 400_000_000
CELLS = 20_000_000
COLUMNS = 5000
LAST_YEAR = 9999
YEARS = 2000
INDICES = 200
STOCKS = 100_000
