"""Answers as tables, for a caller who asks for one."""

from fastapi import params

from service.http.specification import ALSO_CSV
from service.tables.answers import csv_if_wanted

ALSO_TABLES = ALSO_CSV
TABLE_OPTIONS: list[params.Depends] = []
table_if_wanted = csv_if_wanted
