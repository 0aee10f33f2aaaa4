"""The files that fairwire stores, each format with its name and version."""

from fairwire._formats.folders import (
    Content,
    check_file,
    check_folder,
    check_night,
    input_paths,
    note_inputs,
    write_folder,
    write_table,
)
from fairwire._formats.format import (
    APPLIED,
    AUDIT,
    CHECKPOINT,
    COMPARISON,
    HISTORY,
    NIGHT,
    PLAN,
    REPORT_FILE,
    RERANKING,
    REWEIGHTING,
    STORE,
    SUMMARY_FILE,
    Format,
    json_text,
)
