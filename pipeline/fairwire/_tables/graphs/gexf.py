"""GEXF, Gephi's own format, in its versions 1.0 to 1.3."""

from __future__ import annotations

from fairwire._runtime.errors import option
from fairwire._tables import limits
from fairwire._tables.graphs.collect import (
    DIRECTION,
    NAN,
    Network,
    Rows,
    add_value,
    all_at_once,
    resolve_direction,
)
from fairwire._tables.graphs.xml_reader import Element, XmlReader
from fairwire._tables.text.decode import TextFile

SIGNATURE = r"(?s)\A(?>\s+|<!--.*?-->|<[?!][^>]*>)*+<(?:\w+:)?gexf\b"

_DIRECTIONS = {"directed": "directed", "undirected": "undirected", "mutual": "undirected"}
_MULTIGRAPH_KEY = "networkx_key"


def parse(file: TextFile) -> Network:
    """Read the one graph in a file. Nodes within nodes count as its own."""
    return _Reader(file).read()


class _Reader(XmlReader):
    kind = "GEXF"
    text_tags = ("default",)

    def __init__(self, file: TextFile) -> None:
        super().__init__(file)
        self._nodes = Rows(file.name, "id")
        self._edges = Rows(file.name, "source", "target", DIRECTION)
        self._titles: dict[str, dict[str, str]] = {"node": {}, "edge": {}}  # by attribute id
        self._defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self._weighted = False
        self._dynamic = False
        self._unknown_type = ""

    def read(self) -> Network:
        self.stream()
        edges = self._edges.table()
        edges.drop([_MULTIGRAPH_KEY] if self._weighted else [_MULTIGRAPH_KEY, "weight"])
        undirected = resolve_direction(edges)
        network = Network(edges, self._nodes.table(), undirected)
        network.drawing = ("label",)
        if self._dynamic:
            network.notes += (all_at_once(self.file.name),)
        if self._unknown_type:
            network.notes += (
                f'{self.file.name} has edge types such as "{self._unknown_type[:40]}" that are '
                "no direction, so those edges took the graph's default. To decide for all edges, "
                f"give {option('undirected', True)} or "
                f"{option('undirected', False, flag='--directed')}.",
            )
        return network

    def take(self, element: Element) -> None:
        given = element.attributes
        self._dynamic |= not given.keys().isdisjoint(("start", "end", "timestamp", "timestamps"))
        if element.tag == "default":
            self.open[-1].data["default"] = element.text
        elif element.tag == "attribute":
            self._declare(element)
        elif element.tag == "attvalue":
            self._set(given)
        elif element.tag == "node":
            if not given.get("id"):
                raise self.error("this node has no id")
            values = {"label": given.get("label", "")} | self._defaults["node"] | element.data
            self._nodes.add(element.line, [given["id"]], values)
        elif element.tag == "edge":
            self._add_edge(element)

    def _declare(self, attribute: Element) -> None:
        owner = self.open[-1].attributes.get("class", "node").lower()
        if owner not in self._titles:
            return
        key = attribute.attributes.get("id", "")
        self._titles[owner][key] = title = attribute.attributes.get("title") or key
        limits.check_columns(self.file.name, len(self._titles[owner]))
        if "default" in attribute.data:
            self._defaults[owner][title] = _value(attribute.data["default"])

    def _set(self, given: dict[str, str]) -> None:
        owner = next((one for one in reversed(self.open) if one.tag in self._titles), None)
        if owner is not None:
            key = given.get("for") or given.get("id", "")  # version 1.0 says id
            title = self._titles[owner.tag].get(key, key)
            limits.check_columns(self.file.name, len(owner.data))
            add_value(owner.data, title, _value(given.get("value", "")))

    def _add_edge(self, edge: Element) -> None:
        given = edge.attributes
        own = {"weight": _value(given["weight"])} if "weight" in given else {}
        values = self._defaults["edge"] | own | edge.data
        if "Weight" in values:  # the title of a weight that changes with time
            values["weight"] = values.pop("Weight")
        self._weighted |= "weight" in values
        ends = given.get("source"), given.get("target"), self._direction(given.get("type", ""))
        self._edges.add(edge.line, ends, {"weight": "1"} | values)

    def _direction(self, edge_type: str) -> str:
        if direction := _DIRECTIONS.get(edge_type.lower()):
            return direction
        # NetworkX writes any edge attribute that is called "type" in this place.
        self._unknown_type = self._unknown_type or edge_type
        graph = self.open[1].attributes if len(self.open) > 1 else {}
        default = graph.get("defaultedgetype", "undirected")
        if default.lower() not in _DIRECTIONS:
            raise self.error(f'the defaultedgetype "{default[:40]}" is not a direction')
        return _DIRECTIONS[default.lower()]


def _value(text: str) -> str:
    """NaN is missing under any declared type, as NetworkX declares that of the first value."""
    return "" if text in NAN else text
