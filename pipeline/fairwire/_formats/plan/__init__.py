"""A finished plan, and its files."""

from fairwire._formats.format import PLAN, json_text
from fairwire._formats.plan.csv_file import ENDS
from fairwire._formats.plan.files import CSV_FILE, PARQUET_FILE, format_version

# SHIM: until their importers use PLAN and json_text
FORMAT = PLAN.name
OUTPUT_FILES = PLAN.files
summary_json = json_text
