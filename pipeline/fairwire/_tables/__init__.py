"""Any file, folder or frame as a table of rows. It knows nothing of PageRank."""

from fairwire._tables.cells import (
    MISSING_SPELLINGS,
    THOUSANDS_POINT,
    WHOLE_DECIMAL,
    WHOLE_FLOAT,
    Lines,
    WeightReader,
    as_ids,
    as_text,
    as_two_way,
    as_weights,
    check_points,
    parse_numbers,
    whole_number,
    whole_numbers,
)
from fairwire._tables.columnar import read_parquet
from fairwire._tables.graphs import pajek
from fairwire._tables.graphs.collect import DIRECTION, Network, Parsed, numbered
from fairwire._tables.graphs.objects import node_table
from fairwire._tables.open import has_node_sheet, open_table
from fairwire._tables.table import Batch, Column, Dialect, NoRows, Table
from fairwire._tables.text import banners
from fairwire._tables.text.decode import LIKELY_CODE_PAGE, read_text
from fairwire._tables.text.delimited import DelimitedTable
from fairwire._tables.text.header import is_numbered, may_be_numbered
from fairwire._tables.text.layout import TextOptions
from fairwire._tables.text.records import PADDING, SPACES, is_number
from fairwire._tables.vocabulary import (
    EDGE_ATTRIBUTE,
    END_PAIRS,
    FAMILIAR,
    NODE,
    Order,
    end_order,
    hints_at_direction,
    id_space,
    is_two_way,
    normalise_name,
    only_ends,
)
from fairwire._tables.write import COMPRESSIONS, quoted, write_parquet, write_text
