"""Results print as small labelled tables. The readers' results do too, so the code is theirs."""

from mgreaders.display import Table, Tabular, number, ranges, short

__all__ = ["Table", "Tabular", "number", "ranges", "short"]
