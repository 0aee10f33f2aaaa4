"""Node-link JSON, as NetworkX writes it and D3 reads it."""

from __future__ import annotations

import json
from typing import Any

from fairwire._runtime.errors import InputError
from fairwire._tables import limits
from fairwire._tables.graphs.collect import Network, Rows
from fairwire._tables.graphs.objects import as_cell, as_cells, check_distinct
from fairwire._tables.text.decode import TextFile
from fairwire._tables.text.records import not_utf8

SIGNATURE = r'\A\s*\{(?=\s*")[\s\S]*?"(?:multigraph"\s*:|(?:nodes|links|edges)"\s*:\s*\[)'

_MEMORY_PER_BYTE = 12  # an estimate: an edge of 30 characters becomes a dict and its cells
_ENDS = ("source", "target")

_Items = list[dict[str, Any]]


def parse(file: TextFile) -> Network:
    """Read a graph whose edges are under `edges` or `links`."""
    limits.require_whole(file.name, file.content.size * _MEMORY_PER_BYTE)
    try:
        return _network(file.name, json.loads(b"".join(file.chunks()).decode()))
    except InputError:
        raise
    except UnicodeDecodeError as error:
        raise not_utf8(file.name, 1, error) from None
    except json.JSONDecodeError as error:
        where = f"{file.name}, line {error.lineno}"
        raise _error(where, f"the JSON is broken ({error.msg})") from None
    except (RecursionError, ValueError):
        problem = "a value is nested too deeply, has too many digits or is not Unicode"
        raise _error(file.name, problem) from None


def _network(name: str, graph: dict[str, Any]) -> Network:
    lists = [graph[key] for key in ("edges", "links") if key in graph]
    if len(lists) != 1 or not (_are_objects(lists[0]) and _are_objects(graph.get("nodes"))):
        raise InputError(
            f'{name} looks like JSON, but not like a node-link graph: a list of objects in "nodes" '
            'and one in either "edges" or "links".',
            advice="Write it with networkx.node_link_data, or export it as CSV or GraphML.",
        )
    directed = graph.get("directed")
    if directed not in (None, True, False):
        raise _error(name, '"directed" must be true or false')
    ids = _take_ids(name, graph["nodes"])
    nodes = Rows(name, "id")
    for id_, node in zip(ids, graph["nodes"], strict=True):
        nodes.add(0, [id_], as_cells(node))
    edges = Rows(name, *_ENDS)
    for ends, edge in zip(_take_ends(name, lists[0], ids), lists[0], strict=True):
        if graph.get("multigraph"):
            edge.pop("key", None)
        edges.add(0, ends, as_cells(edge))
    undirected = None if directed is None else not directed
    network = Network(edges.table(has_lines=False), nodes.table(has_lines=False), undirected)
    check_distinct(network.nodes)
    network.check_ends()
    return network


def _take_ids(name: str, nodes: _Items) -> list[str | None]:
    """Each node's `id`; else its `name`, if all have their own; else its position."""
    if any("id" in node for node in nodes):
        ids = [_id(node.pop("id", None)) for node in nodes]
        if not all(ids):
            raise _error(name, f'node {list(map(bool, ids)).index(False) + 1:,} has no "id"')
        return ids
    names = [_id(node.get("name")) for node in nodes]
    if all(names) and len(set(names)) == len(names):
        return names
    return list(map(str, range(len(nodes))))


def _take_ends(name: str, edges: _Items, ids: list[str | None]) -> list[list[str | None]]:
    """Each edge's ends. Where none is an id, they may be positions, as in NetworkX 1 and D3."""
    pairs = [[edge.pop(key, None) for key in _ENDS] for edge in edges]
    ends = [list(map(_id, pair)) for pair in pairs]
    for number, pair in enumerate(ends, 1):
        if not all(pair):
            raise _error(name, f'edge {number:,} needs a "source" and a "target"')
    are_positions = all(type(end) is int and 0 <= end < len(ids) for pair in pairs for end in pair)
    if are_positions and set(ids).isdisjoint(end for pair in ends for end in pair):
        return [[ids[end] for end in pair] for pair in pairs]
    return ends


def _id(value: Any) -> str | None:
    return as_cell(_as_tuple(value))


def _as_tuple(value: Any) -> Any:
    """JSON holds a node such as (0, 1) as a list."""
    return tuple(map(_as_tuple, value)) if isinstance(value, list) else value


def _are_objects(items: Any) -> bool:
    return isinstance(items, list) and all(isinstance(item, dict) for item in items)


def _error(where: str, problem: str) -> InputError:
    return InputError(f"{problem}.", where=where, advice="Correct the JSON, or export it again.")
