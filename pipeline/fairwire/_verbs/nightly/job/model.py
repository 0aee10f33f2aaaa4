"""A job, checked as far as it can be without its graphs."""

from __future__ import annotations

import datetime
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from fairwire._cluster import check_pool
from fairwire._formats import check_file, check_night
from fairwire._graph import group_labels
from fairwire._options.job import CHECKS, NOTIFY, RULES, THRESHOLDS, TOP, VERSIONS, defaults
from fairwire._rank import choose_restart
from fairwire._runtime.errors import InputError
from fairwire._runtime.files import StrPath, is_uri, join, locate, split_query
from fairwire._runtime.memory import parse_size
from fairwire._verbs import audit as _audit
from fairwire._verbs.nightly.job.parse import Document, Key
from fairwire._verbs.rewire import Constraints, RewireRequest

# The defaults of [checks], by the job file's version.
_CHECKS = {1: {"min_size": 0.5} | defaults(CHECKS), 2: {"min_size": 0.9} | defaults(CHECKS)}
_RESTART_KEYS = {"restart", "damping"}  # two ways to give one setting


@dataclass(frozen=True)
class RewireConfig:
    """The plan to make, for the groups of which attribute, and whether only after a breach.

    Attributes:
        keeps_last_plan: Whether it starts from the moves of the latest earlier night's plan.
    """

    request: RewireRequest
    attribute: str | None
    only_if_breached: bool
    keeps_last_plan: bool


@dataclass(frozen=True)
class GraphConfig:
    """What a job asks for one graph.

    Attributes:
        options: Those of `read`.
        attributes: Each attribute's columns, as positions among the graph's labels. Empty means
            one attribute, made of all of them.
        dated: Whether each date has its own snapshot.
        version: The job file's, which decides the rules.
        upgraded: What the same keys would mean in the newest version, if this is an older one.
    """

    name: str
    path: str
    options: dict[str, Any]
    attributes: tuple[tuple[int, ...], ...]
    groups: tuple[str, ...]
    target: float | None
    restart: float
    thresholds: dict[str, Any]
    checks: dict[str, float]
    rewire: RewireConfig | None
    dated: bool
    version: int
    upgraded: GraphConfig | None = None


class NotifyConfig(NamedTuple):
    """The keys of [notify]."""

    url_env: str
    on: Sequence[str]
    timeout: float
    retries: int


@dataclass(frozen=True)
class Job:
    """A job file, for one date.

    Attributes:
        name: What tells it from other jobs in metrics and notices.
        max_memory: The most private memory for any one process, in bytes.
        unwritable: Why `out` or `metrics` cannot be written. A run must tell of that where it can.
    """

    file: str
    name: str | None
    date: datetime.date
    graphs: list[GraphConfig]
    out: str
    metrics: str | None
    keep_snapshots: int
    max_memory: int | None
    workers: int | None
    address: str | None
    notify: NotifyConfig | None
    unwritable: InputError | None = None

    def with_resources(
        self, max_memory: str | int | None, workers: int | None, address: str | None
    ) -> Job:
        """Let those that a caller gives override the file's keys, and any that contradict them."""
        check_pool(workers, address)
        if address is None and workers != 0:
            address = self.address
        if workers is None and not (address and self.workers == 0):
            workers = self.workers
        limit = self.max_memory if max_memory is None else parse_size(max_memory)
        return replace(self, max_memory=limit, workers=workers, address=address)


class RunFlags(NamedTuple):
    """`accept` skips the checks for a broken snapshot; `resume` goes on with an unfinished plan."""

    accept: bool = False
    resume: bool = False


def read_job(path: StrPath, date: datetime.date | str | None, base: StrPath | None = None) -> Job:
    """Read a job file, and refuse whatever would fail on any graph."""
    document = Document(path, base, date)
    values = document.values
    if "out" not in values:
        problem = 'name the folder for the results above the first table, as in out = "results".'
        raise document.error(("out",), problem)
    default_name = None if values["version"] == 1 else Path(document.name).stem
    with _placing_errors(document, [()]):
        max_memory = parse_size(values["max_memory"]) if "max_memory" in values else None
    job = Job(
        file=document.name,
        name=values.get("name", default_name),
        date=document.date,
        graphs=[_graph_config(document, *graph) for graph in _graphs(document)],
        out=values["out"],
        metrics=values.get("metrics"),
        keep_snapshots=(defaults(TOP) | values)["keep_snapshots"],
        max_memory=max_memory,
        workers=values.get("workers"),
        address=values.get("address"),
        notify=_notify_config(document),
    )
    with _placing_errors(document, [()]):
        check_pool(job.workers, job.address)
    _check_paths(document, path)
    return replace(job, unwritable=_unwritable(document, job))


def _notify_config(document: Document) -> NotifyConfig | None:
    if (table := document.values.get("notify")) is None:
        return None
    # The value is never repeated: it may be the secret URL itself.
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", table.get("url_env", "")):
        raise document.error(
            ("notify", "url_env"),
            "url_env must name the environment variable that holds the webhook's URL.",
            advice='Give it as in url_env = "FAIRWIRE_WEBHOOK".',
        )
    if table.get("on") == []:
        raise document.error(("notify", "on"), "on is [].", advice="Give at least one status.")
    return NotifyConfig(**defaults(NOTIFY) | table)


def _unwritable(document: Document, job: Job) -> InputError | None:
    try:
        check_night(job.out, str(job.date), [graph.name for graph in job.graphs])
    except InputError as error:
        return document.placed(("out",), error)
    try:
        if job.metrics is not None:
            check_file(job.metrics)
    except InputError as error:
        return document.placed(("metrics",), error)
    return None


def _check_paths(document: Document, job_file: StrPath) -> None:
    values = document.values
    date = document.date
    tonight = _resolved(join(values["out"], str(date)))
    # A snapshot that is missing spoils its own night only.
    for key, source in document.inputs.items():
        if key[-2:] == ("rewire", "keep") and _resolved(source).is_relative_to(tonight):
            problem = f"keep lies among the results of {date}, which this run replaces."
            raise document.error(key, problem, advice="Copy the plan to a folder of its own.")
        if "rewire" in key and not (place := locate(source)).exists():
            advice = "Paths start from the job file's folder."
            raise document.error(key, f"{place.name} does not exist.", advice=advice)
    inputs = map(os.path.realpath, [job_file, *document.inputs.values()])
    if "metrics" in values and os.path.realpath(values["metrics"]) in inputs:
        raise document.error(
            ("metrics",), "the metrics would replace an input.", advice="Choose another file."
        )


def _resolved(path: str) -> Path:
    """Return a path or a URI in a form that can be compared with another."""
    return Path(os.path.realpath(split_query(path)[0] if is_uri(path) else path))


def _graphs(document: Document) -> Iterator[tuple[str, Key, dict[str, Any]]]:
    """Yield each graph's name, key and table."""
    values = document.values
    if "graph" in values and "graphs" in values:
        raise document.error(
            ("graphs",), "give [graph] for one graph, or [graphs.NAME] for each of several."
        )
    one = dict(values.get("graph", {}))
    found: list[Any] = [
        (name, ("graphs", name), table) for name, table in values.get("graphs", {}).items()
    ]
    names = set()
    for name, key, table in found or [(one.pop("name", "main"), ("graph",), one)]:
        if not re.fullmatch(r"[A-Za-z0-9_-]{1,100}", name) or name.lower() in names:
            advice = "Keep it unique, in letters, digits, - and _."
            raise document.error((*key, "name"), f'"{name}" becomes a file name.', advice=advice)
        if "path" not in table:
            message = f'name the store or edge file in [{".".join(key)}], as in path = "edges.csv".'
            raise document.error(key, message)
        names.add(name.lower())
        yield name, key, table


def _graph_config(document: Document, name: str, key: Key, table: dict[str, Any]) -> GraphConfig:
    """A graph's own tables of rules override the job's, key by key."""
    options = dict(table)
    values = document.values
    version = values["version"]
    has_rewire = "rewire" in values or "rewire" in options
    rules = {one: _overridden(values.get(one, {}), options.pop(one, {})) for one in RULES}

    def placing_errors(table: str) -> Any:
        return _placing_errors(document, [(*key, table), (table,)])

    audit: dict[str, Any] = {"target": None} | rules["audit"]
    groups = group_labels(audit.pop("group", None))
    with placing_errors("audit"):
        audit["restart"] = _pop_restart(audit)
        _audit.check_target(groups, audit["target"])
    with placing_errors("thresholds"):
        _complete_slide(rules["thresholds"])
    with _placing_errors(document, [key]):
        attributes = _attributes(options)
    rewire = None
    if has_rewire:
        with placing_errors("rewire"):
            has_own = rules["rewire"].keys() & _RESTART_KEYS
            restart = _pop_restart(rules["rewire"]) if has_own else audit["restart"]
            rewire = _rewire_config(
                {"group": groups, "restart": restart} | rules["rewire"], version
            )
            if not options.get("overlapping_groups"):  # otherwise it takes the snapshot to tell
                rewire.request.settings.check_until_fits(1)
    if values.get("fail_if_unfair"):
        rules["thresholds"]["fail_if_unfair"] = True
    config = GraphConfig(
        name=name,
        path=options.pop("path"),
        options=options,
        attributes=attributes,
        groups=groups,
        target=audit["target"],
        restart=float(audit["restart"]),
        thresholds=rules["thresholds"],
        checks=_CHECKS[version] | rules["checks"],
        rewire=rewire,
        dated=(*key, "path") in document.dated,
        version=version,
    )
    newest = VERSIONS[-1]
    if version == newest:
        return config
    upgraded = replace(config, version=newest, checks=_CHECKS[newest] | rules["checks"])
    return replace(config, upgraded=upgraded)


def _overridden(rules: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    if own.keys() & _RESTART_KEYS:
        rules = {key: value for key, value in rules.items() if key not in _RESTART_KEYS}
    return rules | own


def _pop_restart(rules: dict[str, Any]) -> float:
    return choose_restart(rules.pop("restart", None), rules.pop("damping", None))


def _complete_slide(thresholds: dict[str, Any]) -> None:
    if "max_slide" in thresholds:
        thresholds.setdefault("slide_nights", defaults(THRESHOLDS)["slide_nights"])
    elif "slide_nights" in thresholds:
        raise InputError("slide_nights does nothing by itself.", advice="Give max_slide too.")


def _attributes(options: dict[str, Any]) -> tuple[tuple[int, ...], ...]:
    """Turn `attributes` into the `group_col` that reads all their columns."""
    if (listed := options.pop("attributes", None)) is None:
        return ()
    listed = [one if isinstance(one, list) else [one] for one in listed]
    types = {type(column) for one in listed for column in one}
    if not listed or not all(listed) or types - {str, int}:
        raise InputError('attributes lists columns, as in ["sex", "age", ["sex", "age"]].')
    if "group_col" in options:
        raise InputError(
            "group_col names a single attribute.", advice="Give either it or attributes."
        )
    options["group_col"] = columns = list(dict.fromkeys(column for one in listed for column in one))
    return tuple(dict.fromkeys(tuple(map(columns.index, dict.fromkeys(one))) for one in listed))


def _rewire_config(options: dict[str, Any], version: int) -> RewireConfig:
    when = options.pop("when", "always")
    attribute = options.pop("attribute", None)
    options["constraints"] = Constraints(**options.get("constraints", {}))
    keep = options.get("keep")
    # `keep = true` stays for the check, as it chooses the method just as a path does.
    request = RewireRequest.of(**options | {"keep": keep or None})
    if keep is None:
        keep = version > 1 and request.settings.described.is_bounded
    if keep is True:
        request = replace(request, keep=None)
    return RewireConfig(request, attribute, when == "breached", keeps_last_plan=keep is True)


@contextmanager
def _placing_errors(document: Document, tables: list[Key]) -> Iterator[None]:
    """Place an error at the line of the first key that it names, or else at its table."""
    try:
        yield
    except InputError as error:
        places = [(*table, *inner) for table in tables for inner in ((), ("constraints",))]
        named = [(*place, word) for word in re.findall(r"\w+", str(error)) for place in places]
        key = next(filter(document.has, [*named, *tables]), tables[-1])
        raise document.placed(key, error) from None
