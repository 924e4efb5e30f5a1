"""Tables as people save them, and as spreadsheets can safely open them."""

from service.tables.numbers import Numbers
from service.tables.reader import read_table
from service.tables.table import Cell, Row, Table, TableError, TableOptions

__all__ = ["Cell", "Numbers", "Row", "Table", "TableError", "TableOptions", "read_table"]
