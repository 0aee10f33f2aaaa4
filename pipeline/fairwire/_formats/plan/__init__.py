"""A finished plan, and its files."""

from fairwire._formats.plan.csv_file import ENDS
from fairwire._formats.plan.files import CSV_FILE, PARQUET_FILE, format_version
