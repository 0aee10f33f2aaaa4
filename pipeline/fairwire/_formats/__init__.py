"""The files that fairwire stores, each format with its name and version."""

from fairwire._formats.folders import (
    check_file,
    check_folder,
    check_metrics,
    check_night,
    note_sources,
    write_folder,
    write_table,
)
from fairwire._formats.format import (
    AUDIT,
    CHECKPOINT,
    COMPARISON,
    HISTORY,
    METRICS_FILE,
    NIGHT,
    PLAN,
    REPORT_FILE,
    RERANKING,
    STORE,
    SUMMARY_FILE,
    Format,
    json_text,
)
