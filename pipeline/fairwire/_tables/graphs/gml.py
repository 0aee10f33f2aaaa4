"""GML. NetworkX's parser refuses repeated edges, which real files have, and gives no lines."""

from __future__ import annotations

import codecs
import html.entities
import re
from collections.abc import Iterator
from itertools import chain

from fairwire._runtime.errors import InputError
from fairwire._tables import limits
from fairwire._tables.graphs.collect import NAN, Network, Rows, add_value
from fairwire._tables.text.decode import TextFile
from fairwire._tables.text.records import not_utf8

_TOKEN = re.compile(r'\s*+(?:#[^\r\n]*+|("[^"]*+"?|[\[\]]|[^\s\[\]"]++)|\Z)')
_ENTITY = re.compile(r"&(?:#\d{1,7}|#[xX][0-9a-fA-F]{1,6}|\w{1,30});")
_CHUNK_BYTES = 1 << 20  # well below the limit on a value, which is checked between chunks
_REQUIRED_KEYS = {"node": ("id",), "edge": ("source", "target")}


def parse(file: TextFile) -> Network:
    """Read the one graph in a file. It is undirected unless it says `directed 1`."""
    rows = {kind: Rows(file.name, *keys) for kind, keys in _REQUIRED_KEYS.items()}
    graphs = []
    for path, line, values in _lists(file):
        match path:
            case ["graph"]:
                graphs.append(values)
            case ["graph", kind] if kind in rows:
                if missing := [key for key in _REQUIRED_KEYS[kind] if not values.get(key)]:
                    raise _error(file, line, f"this {kind} has no {missing[0]}")
                rows[kind].add(line, [values.pop(key) for key in _REQUIRED_KEYS[kind]], values)
    if len(graphs) != 1:
        raise InputError(
            f"{file.name} holds {len(graphs)} graphs.", advice="Keep one in each file."
        )
    if (directed := graphs[0].get("directed", "0")) not in ("0", "1"):
        raise InputError(f'directed is "{directed[:40]}".', where=file.name, advice="Give 0 or 1.")
    edges = rows["edge"].table()
    network = Network(edges, rows["node"].table(), directed == "0", aliases=["label", "name"])
    network.check_ends()
    return network


def _lists(file: TextFile) -> Iterator[tuple[list[str], int, dict[str, str]]]:
    """Yield each `[...]` as it closes: the keys that lead to it, its first line and its values."""
    opened: list[tuple[list[str], int, dict[str, str]]] = [([], 1, {})]
    key = None
    line = 1
    for line, token in _tokens(file):
        path, _, values = opened[-1]
        if key is None and token == "]" and path:
            yield opened.pop()
        elif key is None:
            if token[0] in '[]"':
                raise _error(file, line, f"expected a key, found {token[:40]}")
            key = token
        elif token == "]":
            raise _error(file, line, f"{key[:40]} has no value")
        elif token == "[":
            limits.check_nesting(f"{file.name}, line {line}", len(opened))
            opened.append(([*path, key.lower()], line, {}))
            key = None
        else:
            _set(file, line, values, key, token)
            key = None
    if len(opened) > 1 or key is not None:
        raise _error(file, line, "the file ends too early")


def _set(file: TextFile, line: int, values: dict[str, str], key: str, token: str) -> None:
    if token[0] == '"':
        if len(token) == 1 or token[-1] != '"':
            raise _error(file, line, "a quote is not closed")
        token = _ENTITY.sub(_character, token[1:-1])
    elif token in NAN:
        token = ""
    if key in ("id", "source", "target") and values.get(key, token) != token:
        raise _error(file, line, f"{key} is given twice")
    limits.check_columns(file.name, len(values))
    add_value(values, key, token)


def _character(entity: re.Match[str]) -> str:
    """HTML would drop some control characters, and read others as cp1252."""
    if not (digits := entity[0][1:-1]).startswith("#"):
        return html.entities.html5.get(entity[0][1:], entity[0])
    code = int(digits[2:], 16) if digits[1] in "xX" else int(digits[1:])
    return chr(code) if code < 0xD800 or 0xDFFF < code < 0x110000 else entity[0]


def _tokens(file: TextFile) -> Iterator[tuple[int, str]]:
    """Yield each token with its line. The whole file may be one line."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    newline = file.newline[-1]
    line = 1
    rest = ""
    for chunk in chain(file.chunks(_CHUNK_BYTES), [None]):
        last = chunk is None
        try:
            text = rest + decoder.decode(chunk or b"", last)
        except UnicodeDecodeError as error:
            raise not_utf8(file.name, line + rest.count(newline), error) from None
        for match in _TOKEN.finditer(text):
            if match.end() == len(text) and not last:  # it may go on in the next chunk
                rest = match[0].lstrip()
                line += match[0].count(newline) - rest.count(newline)
                break
            line += match[0].count(newline)
            if match[1]:
                yield line - match[1].count(newline), match[1]
        if len(rest) > limits.LINE_BYTES:
            raise limits.too_long(f"{file.name}, line {line}", "value")


def _error(file: TextFile, line: int, problem: str) -> InputError:
    return InputError(
        f"{problem}.",
        where=f"{file.name}, line {line}",
        advice="Correct the GML, or export it again.",
    )
