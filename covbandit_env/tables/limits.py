"""How large a table may be. Each limit is checked before the memory is taken."""

from covbandit_common import checks

MAX_BYTES = 2**31
MAX_ROWS = 10_000_000
MAX_COLUMNS = 16_384
MAX_CELLS = 100_000_000
_SPARE_LINES = 1000  # for a header and notes


def require_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError("the table takes more than the limit of 2 GiB. Use a sample")


def require_lines(count: int) -> None:
    if count > MAX_ROWS + _SPARE_LINES:
        require_size(count, 1, "the file, blank lines included,")


def require_size(rows: int, columns: int, what: str = "the table") -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise ValueError(
            f"{what} has at least {rows:,} rows and {columns:,} columns; the limits are "
            f"{MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells. Use a sample"
        )


def require_covariates(rows: int, dim: int) -> None:
    if dim > checks.MAX_DIM:
        raise ValueError(
            f"the table gives {dim:,} covariates, and the limit is {checks.MAX_DIM:,}: "
            "choose some with columns (--columns) or drop (--drop)"
        )
    require_size(rows, dim, "the table, with a column for each category,")
