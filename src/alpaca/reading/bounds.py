"""The stated limits on input, each well above real use. docs/reading-files.md points here."""

MIB = 2**20

MOST_UNPACKED_BYTES = 32 * 1024 * MIB
MOST_PACKING_RATIO = 200
RATIO_FREE_BYTES = 16 * MIB  # A small file may pack as well as it likes.
MOST_MEMBERS = 10_000
MOST_ARCHIVE_DEPTH = 2
MOST_WORKBOOK_BYTES = 1024 * MIB
MOST_WORKBOOK_CELLS = 50_000_000
MOST_WORKBOOKS_AT_ONCE = 3  # And only those within the next two limits are parsed before their turn.
MOST_BYTES_AHEAD = 256 * MIB
MOST_CELLS_AHEAD = 16_000_000
MOST_DOCUMENT_BYTES = 256 * MIB
MOST_NESTING = 64
MOST_LINE_BYTES = MIB
MOST_COLUMNS = 2_000
MOST_TITLE_ROWS = 50
MOST_ROWS_OF_RANGES = 2_000_000
MOST_SPAN_YEARS = 30
MOST_SETTINGS_BYTES = MIB


def size_text(size: int) -> str:
    return f"{size / (1024 * MIB):,.3g} GiB" if size >= 1024 * MIB else f"{size / MIB:,.0f} MiB"
