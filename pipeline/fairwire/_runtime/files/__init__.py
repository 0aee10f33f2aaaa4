"""Paths and URIs, and writes that happen whole or not at all."""

from fairwire._runtime.files.atomic import check_writable, locate_output, output_file, output_folder
from fairwire._runtime.files.journal import JOURNAL, read_journal
from fairwire._runtime.files.location import (
    Location,
    StrPath,
    copy_of,
    is_copy,
    is_uri,
    join,
    locate,
    redacted,
    split_query,
)
from fairwire._runtime.files.owner import PARTIAL, owned_name, owner_has_ended
from fairwire._runtime.files.reading import local_copy
from fairwire._runtime.files.staging import clear_staging
