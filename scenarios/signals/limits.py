"""Limits on what the reader takes, set well above real use. A month at 10 Hz is 27 million rows, 0.8 GB."""

FILES = 20_000
FILE_BYTES = 8 * 10**9
ROWS = 100_000_000
COLUMNS = 2_000
LINE_CHARACTERS = 100_000
SHEET_CELLS = 30_000_000
# Records pack 5 to 30 times. The ratio is not applied to files that unpack to less than the free size.
PACKING_RATIO = 200
FREELY_UNPACKED_BYTES = 32 * 10**6
