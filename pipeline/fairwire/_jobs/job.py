"""A job: checked as far as it can be without its graph, then run."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from fairwire import _audit
from fairwire._errors import InputError
from fairwire._graph import Graph, group_code, group_labels
from fairwire._output import StrPath, check_writable, output_folder
from fairwire._planning import plan as plan_files
from fairwire._planning.constraints import Constraints
from fairwire._planning.request import Request

from .document import Document, Key
from .keys import KEYS

_OUTPUT_FILES = (*_audit.OUTPUT_FILES, *plan_files.OUTPUT_FILES)
_REQUIRED = {
    ("out",): 'name the folder for the results above the first table, as in out = "results".',
    ("graph", "path"): 'name the store or edge file in [graph], as in path = "edges.csv".',
}


@dataclass(frozen=True)
class Job:
    """What a job file asks for. `options` are those of `read`, and `audit` those of `audit`."""

    path: str
    options: Any
    audit: dict[str, Any]
    request: Request | None
    out: str
    fail_if_unfair: bool

    def run(self, graph: Graph) -> tuple[_audit.Audit, plan_files.Plan | None]:
        """Audit and plan, and replace the last run's files with all of the new ones or none."""
        for label in self.request.settings.groups if self.request else ():
            group_code(graph, label)  # a wrong label should not wait for the audit
        audit = _audit.audit(graph, **self.audit)
        plan = None if self.request is None else self.request.run(graph)
        with output_folder(self.out, owned=_OUTPUT_FILES) as folder:
            _audit.write_audit(audit, folder)
            if plan is not None:
                plan.save(folder)
        return audit, plan


def read_job(path: StrPath) -> Job:
    """Read a job file, and refuse whatever would fail on any graph."""
    document = Document(path)
    values = document.values
    for key, advice in _REQUIRED.items():
        if key[-1] not in (values.get(key[0], {}) if key[1:] else values):
            raise document.error(key, advice)
    audit = {"group": None, "target": None, "restart": 0.15} | values.get("audit", {})
    with _blaming(document, ("audit",)):
        _audit.check_audit(**audit | {"group": group_labels(audit["group"])}, out=None)
    request = None
    if "rewire" in values:
        options = {"group": None, "restart": audit["restart"]} | values["rewire"]
        with _blaming(document, ("rewire",)):
            options["constraints"] = Constraints(**options.get("constraints", {}))
            request = Request.of(**options)
    document.check_inputs()
    try:
        check_writable(values["out"])
    except InputError as error:
        raise document.error(("out",), str(error)) from None
    outputs = {os.path.realpath(os.path.join(values["out"], name)) for name in _OUTPUT_FILES}
    for source in document.inputs.values():
        if os.path.realpath(source) in outputs:
            raise document.error(
                ("out",), f"the results would replace {source}. Choose another out."
            )
    options = dict(values["graph"])
    fail = values.get("fail_if_unfair", False)
    return Job(options.pop("path"), options, audit, request, values["out"], fail)


@contextmanager
def _blaming(document: Document, table: Key) -> Iterator[None]:
    """Reword an error about options as one about keys, at the line of the first that it names."""
    try:
        yield
    except InputError as error:
        message = re.sub(r"--([a-z-]+)", lambda flag: flag[1].replace("-", "_"), str(error))
        kinds = KEYS[table[0]]
        keys = {name: (*table, name) for name in kinds}
        keys |= {name: (*table, "constraints", name) for name in kinds.get("constraints", ())}
        named = (keys[word] for word in re.findall(r"\w+", message) if word in keys)
        raise document.error(next(named, table), message) from None
