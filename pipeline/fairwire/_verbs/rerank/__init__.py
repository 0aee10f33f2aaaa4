"""Fair scores for a graph that stays as it is."""

from fairwire._results.reranking import Reranking
from fairwire._verbs.rerank.api import rerank
