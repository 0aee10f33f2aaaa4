"""The words that are understood without an option: what a column holds, and which way edges go."""

from __future__ import annotations

import os
import re
import unicodedata
from enum import Enum, auto

_END_PAIRS = [
    ("source", "target"),
    ("source", "destination"),
    ("source", "dest"),
    ("from", "to"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("src", "trg"),
    ("start", "end"),
    ("origin", "destination"),
    ("origin", "dest"),
    ("follower", "followee"),
    ("follower", "followed"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("citing", "cited"),
    ("node1", "node2"),
    ("vertex1", "vertex2"),
    ("id1", "id2"),
    ("user1", "user2"),
]
_SUFFIXES = ("", "id", "node", "nodeid", "user", "userid", "name")

# In order of precedence: beside "source" and "target", "start" and "end" are dates.
END_PAIRS = [(start + suffix, end + suffix) for start, end in _END_PAIRS for suffix in _SUFFIXES]
NODE = ("id", "nodeid", "node", "vertexid", "vertex", "userid", "user")
EDGE_ATTRIBUTE = ("weight", "weights", "count", "value", "time", "timestamp", "date", "type")
_LABEL = ("group", "label", "class", "community", "category", "gender", "sex", "party", "name")
# As in `userId:ID(User){label:User}`.
_NEO4J_KEY = r"(?i):((?:start_|end_)?id)(?:\((.*?)\))?(?:\{.*\})?$"

FAMILIAR = frozenset(
    [*(name for pair in END_PAIRS for name in pair), *NODE, *EDGE_ATTRIBUTE, *_LABEL]
)

# Words within the names of two columns, or in a column of types.
# All are in lower case and without accents.
_SOURCE_WORDS = frozenset(
    """
    source sources src from start origin orig follower followers fan subscriber sender citing
    referrer referer referring linking caller payer subject ego prev previous
    quelle von absender origen origem origine fuente fonte sorgente seguidor bron van
    источник откуда 源 起点
    """.split()  # noqa: SIM905 (a list would take a line for each word)
)
_TARGET_WORDS = frozenset(
    """
    target targets tgt trg to end destination dest dst followee followed following follows friend
    neighbor neighbour receiver recipient cited cites referred referenced linked callee payee
    mentioned object alter next curr
    ziel nach empfanger cible destino destinazione objetivo alvo seguido doel naar
    цель куда 目标 终点
    """.split()  # noqa: SIM905
)
_ID_WORDS = frozenset(("id", "url", "address", "account", "ip", "page", "domain", "node", "user"))
# What tells apart two names that only count, as in `userA,userB`. Numbers do so too.
_COUNTING = {
    *(("a", "b"), ("i", "j"), ("u", "v"), ("x", "y"), ("s", "t"), ("row", "col")),
    *(("row", "column"), ("left", "right"), ("first", "second"), ("one", "two")),
}

_ONE_WAY = (
    r"directed|orientee?|dirigee?|dirigid[ao]|direcionad[ao]|orientat[ao]|gericht(et)?|有向的?"
)
_TWO_WAY = rf"mutual|(un|non|no|nao|on)({_ONE_WAY})|无向的?"
_NEAR_A_TYPE = r"^(un|in|bi|non?)dire[ck]|dire[ck]t?ion|orient|richt|^(a?symmetric|reciprocal)$"


def normalise_name(name: str) -> str:
    """A name without its case and decoration: `~from`, `From` and `:FROM` are all "from"."""
    name = name.casefold()
    if key := re.search(_NEO4J_KEY, name):
        name = key[1]
    return re.sub(r"[\s_.~:-]", "", name)


def id_space(name: str) -> str | None:
    """The ID space in a Neo4j header: "" for the global one, and None for any other name."""
    key = re.search(_NEO4J_KEY, name)
    return (key[2] or "") if key else None


class Order(Enum):
    """What the names of two columns say about which of them is the source."""

    FORWARD = auto()  # both names put the source first
    BACKWARD = auto()  # both put the target first
    LIKELY_FORWARD = auto()  # one name puts the source first, or the two only count
    LIKELY_BACKWARD = auto()  # one name puts the target first
    UNKNOWN = auto()


def end_order(first: str, second: str) -> Order:
    """Judge two column names by the words that they do not share.

    Example:
        >>> end_order("target_url", "source_url").name, end_order("paper", "citedBy").name
        ('BACKWARD', 'LIKELY_BACKWARD')
    """
    if _differ_by_end(first, second):
        return Order.FORWARD
    if _differ_by_end(second, first):
        return Order.BACKWARD
    ours, theirs = _words(first), _words(second)
    ours, theirs = ours - theirs, theirs - ours
    match _end(ours), _end(theirs):
        case "source", "target":
            return Order.FORWARD
        case "target", "source":
            return Order.BACKWARD
        case ("source", None) | (None, "target"):
            return Order.LIKELY_FORWARD
        case ("target", None) | (None, "source"):
            return Order.LIKELY_BACKWARD
    return Order.LIKELY_FORWARD if _only_count(ours, theirs) else Order.UNKNOWN


def only_ends(names: dict[int, str]) -> list[int]:
    """The two columns that are named as ids, if there are no others and each names an end."""
    ids = [at for at, name in names.items() if _words(name) & _ID_WORDS]
    if len(ids) == 2 and end_order(*(names[at] for at in ids)) in (Order.FORWARD, Order.BACKWARD):
        return ids
    return []


def _plain(text: str) -> str:
    """Without case, accents, spaces and the like."""
    return normalise_name(_unaccented(text))


def _unaccented(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text)
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _words(name: str) -> set[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", _unaccented(name))
    return set(re.findall(r"[0-9]+|[^\W\d_]+", spaced.casefold()))


def _differ_by_end(source: str, target: str) -> bool:
    """Whether the names are alike but for a word of each end, even unspaced: `srcip,dstip`."""
    source, target = _plain(source), _plain(target)
    rests = {source.replace(word, "", 1) for word in _SOURCE_WORDS if word in source}
    return any(target.replace(word, "", 1) in rests for word in _TARGET_WORDS if word in target)


def _end(words: set[str]) -> str | None:
    if "by" in words:  # whoever a paper is "cited by" is the source
        return "source"
    if words.isdisjoint(_SOURCE_WORDS) == words.isdisjoint(_TARGET_WORDS):
        return None
    return "target" if words.isdisjoint(_SOURCE_WORDS) else "source"


def _only_count(first: set[str], second: set[str]) -> bool:
    one, other = "".join(sorted(first)), "".join(sorted(second))
    if re.fullmatch("[0-9]{0,9}", one) and re.fullmatch("[0-9]{0,9}", other):
        return int(one or 0) <= int(other or 0)
    shared = os.path.commonprefix([one, other])  # noqa: RUF071 (text, not paths)
    return not _COUNTING.isdisjoint(
        [(one, other), (one.removeprefix(shared), other.removeprefix(shared))]
    )


def is_two_way(edge_type: str) -> bool | None:
    """What a value of Gephi's `Type` says, in English or translated; None if it is unknown."""
    if re.fullmatch(_TWO_WAY, _plain(edge_type)):
        return True
    return False if re.fullmatch(_ONE_WAY, _plain(edge_type)) else None


def hints_at_direction(edge_type: str) -> bool:
    """Whether a type seems to be about direction, as `bidirectional` is and `likes` is not."""
    return is_two_way(edge_type) is not None or bool(re.search(_NEAR_A_TYPE, _plain(edge_type)))
