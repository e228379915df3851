"""Limits on raw files. Each lies well above real use, and is stated in docs/data-files.md."""

MAX_BYTES = 4 * 2**30  # after decompression; a year of 1-s text is about 1 GB
TOO_LARGE = f"holds more than {MAX_BYTES // 2**30} GB; split it into smaller files"
MAX_BINARY_BYTES = 2**30  # xlsx, netCDF and Parquet inside an archive are unpacked in memory
MAX_PACKING_RATIO = 250  # logger text packs about 5 to 30 times
MAX_LINE_BYTES = 100_000
MAX_HEADER_LINES = 1_000
MAX_COLUMNS = 2_000
MAX_ROWS = 200_000_000
MAX_SPAN_YEARS = 50
# Clocks that lose their setting fall back to 1970, or run to the end of the century.
FIRST_YEAR, LAST_YEAR = 1972, 2068
