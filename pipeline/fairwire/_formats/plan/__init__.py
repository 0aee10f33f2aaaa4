"""A finished plan, and its files."""

from fairwire._formats.plan.csv_file import ENDS
from fairwire._formats.plan.files import (
    CSV_FILE,
    FORMAT,
    OUTPUT_FILES,
    PARQUET_FILE,
    SUMMARY_FILE,
    format_version,
    summary_json,
)
