"""Fair scores for a graph that stays as it is."""

from fairwire._rerank.api import check_rerank, rerank
from fairwire._rerank.result import OUTPUT_FILES, Reranking
