"""The manifest: the one file that says which shards make up a store."""

from __future__ import annotations

import hashlib
import json
import re
from dataclasses import asdict, dataclass
from typing import Any

from fairwire._formats.format import SHARD_FILE, STORE, json_text
from fairwire._runtime.errors import InputError
from fairwire._runtime.files import Location

FILE = "manifest.json"
SHARD_NAME = re.compile(rf"(nodes|edges)/{SHARD_FILE}")


@dataclass(frozen=True)
class Shard:
    """One Parquet file, with a row for each of `nodes` consecutive nodes."""

    path: str
    nodes: int
    edges: int
    bytes: int
    sha256: str


@dataclass(frozen=True)
class LabelColumn:
    """A label column: its name in the graph, its name in the node shards, and its digest."""

    name: str
    column: str
    digest: str


@dataclass(frozen=True)
class Manifest:
    """Everything about a store but its rows. Shards are listed in node order."""

    version: int
    nodes: int
    edges: int
    weighted: bool
    fingerprint: str
    structure_digest: str
    labels: list[LabelColumn]
    node_shards: list[Shard]
    edge_shards: list[Shard]

    def to_json(self) -> bytes:
        """The content of the manifest file."""
        content = STORE.header(self.version) | asdict(self)
        return json_text(content | {"checksum": _checksum(content)}).encode() + b"\n"


def damaged(location: Location, fault: str) -> InputError:
    """The error for a file of a store that is not as it was written."""
    return InputError(
        f"{location.name} {fault}.", advice="Restore the store, or ingest the graph again."
    )


def is_manifest(location: Location) -> bool:
    """Whether this file is a store's manifest, of any version and in any state."""
    return bool(location.info().is_file) and STORE.name.encode() in location.read().to_pybytes()


def read_manifest(store: Location) -> Manifest:
    """Read and verify the manifest of a store."""
    location = store / FILE
    if not location.exists():
        raise InputError(
            f"{store.name} is not a store: it has no {FILE}.", advice="`fairwire ingest` makes one."
        )
    text = location.read().to_pybytes()
    content = STORE.parse(text, location.name, remedy="ingest the graph again")
    if content.pop("checksum", None) != _checksum(content):
        raise damaged(location, "is damaged: its checksum does not match")
    try:
        manifest = Manifest(
            content["version"],
            content["nodes"],
            content["edges"],
            content["weighted"],
            content["fingerprint"],
            content["structure_digest"],
            [LabelColumn(**label) for label in content["labels"]],
            [Shard(**shard) for shard in content["node_shards"]],
            [Shard(**shard) for shard in content["edge_shards"]],
        )
        sound = _adds_up(manifest)
    except (KeyError, TypeError):
        sound = False
    if not sound:
        raise damaged(location, "is damaged: its entries are incomplete or do not add up")
    return manifest


def _adds_up(manifest: Manifest) -> bool:
    kinds = (manifest.node_shards, manifest.edge_shards)
    return (
        all(SHARD_NAME.fullmatch(shard.path) for shards in kinds for shard in shards)
        and all(sum(shard.nodes for shard in shards) == manifest.nodes for shards in kinds)
        and sum(shard.edges for shard in manifest.edge_shards) == manifest.edges
    )


def _checksum(content: dict[str, Any]) -> str:
    canonical = json.dumps(content, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(canonical.encode()).hexdigest()
