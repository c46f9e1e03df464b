"""The largest inputs that are read. Each is far above real use."""

FILE_BYTES = 100_000_000
UNPACKED_BYTES = 400_000_000
CELLS = 20_000_000
COLUMNS = 5000
LARGEST_CATCH = 1e30  # that an option may give; this only keeps the arithmetic finite
LAST_YEAR = 9999
YEARS = 2000
INDICES = 200
STOCKS = 100_000
# In an R file. A fitted SPiCT model is about 16,000 objects, most of them in its functions.
R_OBJECTS = 500_000
R_LINES = 2_000_000  # of a file saved as ASCII
R_DEPTH = 200
R_FRAMES = 1000
R_COLUMNS = 20_000  # in all the data frames
R_LIST_VALUES = 2_000_000  # in all the input lists
