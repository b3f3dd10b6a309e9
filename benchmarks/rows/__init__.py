"""One file for each benchmark, with ``measure(small: bool) -> list[Row]``."""
