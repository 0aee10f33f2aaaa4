"""What a run leaves for its readers: the summary, the report, the metrics and the notice."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from copy import deepcopy
from datetime import UTC, datetime
from typing import Any

import polars as pl

from fairwire._formats import NIGHT, REPORT_FILE, SUMMARY_FILE, json_text, write_folder
from fairwire._report.media import html
from fairwire._report.night import night_report
from fairwire._runtime.errors import FairwireError
from fairwire._runtime.files import join, locate, redacted
from fairwire._runtime.version import __version__
from fairwire._verbs.nightly import notify
from fairwire._verbs.nightly.history import History
from fairwire._verbs.nightly.job.model import Job
from fairwire._verbs.nightly.prometheus import metrics_text
from fairwire._verbs.nightly.published import statuses_before
from fairwire._verbs.nightly.result import STATUSES, GraphRunResult

METRICS_FILE = "metrics.prom"
_EXIT_CODES = {"ok": 0, "failed": 1, "broken": 2, "breached": 3}
_STEP = "Publishing"


class Publisher:
    """Publishes a run's results as they stand, as often as they change.

    Attributes:
        summary: The latest that was published.
        has_failed: Whether something could not be written. The results then say so.
    """

    def __init__(self, job: Job, results: dict[str, GraphRunResult]) -> None:
        self._job = job
        self._results = results
        self._told: set[tuple[str, str]] = set()
        self._statuses: dict[str, dict[str, str]] | None = None
        self.summary = _summarise(job, results)
        self.has_failed = False

    def publish(self, *, in_out: bool = True) -> None:
        """Write every output that can be written, and then send a notice if there is news.

        Without `in_out`, nothing is written to the job's `out`.
        """
        writers = [self._write_reports] if in_out else []
        if in_out or self._job.metrics:
            writers.append(self._write_metrics)
        self.summary = _summarise(self._job, self._results)
        written: list[Callable[[], None]] = []
        for write in writers:
            try:
                write()
            except Exception as error:
                self._fail(error)
                for again in written:  # what is out already must not go on saying "ok"
                    with suppress(FairwireError):
                        again()
            else:
                written.append(write)
        self._tell()

    def _fail(self, error: Exception) -> None:
        for result in self._results.values():
            if f"{_STEP} failed" not in result.summary["verdict"]:  # once is enough
                result.fail(_STEP, error)
        self.has_failed = True
        self.summary = _summarise(self._job, self._results)

    def _tell(self) -> None:
        if (config := self._job.notify) is None:
            return
        events = {
            (name, event)
            for name, graph in self.summary["graphs"].items()
            for event, status in _events(graph).items()
            if status in config.on
        }
        if events - self._told:
            self._told |= events
            notify.send(
                self.summary, url_env=config.url_env, timeout=config.timeout, retries=config.retries
            )

    def _write_reports(self) -> None:
        """Write the date's files and, unless this is a backfill, the latest ones."""
        job = self._job
        if self._statuses is None:
            self._statuses = statuses_before(locate(job.out), job.date)
        trends = {
            name: _trend(result, self._statuses.get(name, {}), str(job.date))
            for name, result in self._results.items()
        }
        plans = {name: result.plan for name, result in self._results.items()}
        files = {
            REPORT_FILE: html.page(night_report(self.summary, trends, plans)),
            SUMMARY_FILE: json_text(self.summary) + "\n",
        }
        write_folder(join(job.out, str(job.date)), NIGHT, files)
        if not self._is_backfill():
            for name, content in files.items():
                place = locate(job.out) / name
                with place.writing():
                    place.put(content.encode())

    def _write_metrics(self) -> None:
        job = self._job
        if not self._is_backfill():
            place = locate(job.metrics) if job.metrics else locate(job.out) / METRICS_FILE
            with place.writing():
                place.put(metrics_text(self.summary))

    def _is_backfill(self) -> bool:
        try:
            out = locate(self._job.out)
            dates = [day for name in self._results for day in History(out, name).dates()]
        except FairwireError:  # an `out` that is gone must not stop the metrics
            return False
        return any(day > str(self._job.date) for day in dates)


def _summarise(job: Job, results: dict[str, GraphRunResult]) -> dict[str, Any]:
    graphs = {name: deepcopy(result.summary) for name, result in results.items()}
    status = max((graph["status"] for graph in graphs.values()), key=STATUSES.index)
    return {
        **NIGHT.header(),
        "version": __version__,
        "job": job.file,
        "job_name": job.name,
        "date": str(job.date),
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "status": status,
        "exit_code": _EXIT_CODES[status],
        "verdict": _verdict(graphs),
        "report": redacted(join(job.out, str(job.date), REPORT_FILE)),
        "graphs": graphs,
    }


def _verdict(graphs: dict[str, dict[str, Any]]) -> str:
    if len(graphs) == 1:
        (only,) = graphs.values()
        return str(only["verdict"])
    troubled = [
        f"{name} ({one['status']})" for name, one in graphs.items() if one["status"] != "ok"
    ]
    verdict = f"All {len(graphs)} graphs were audited, and none breaches a threshold."
    if troubled:
        verdict = f"Of {len(graphs)} graphs, these need a look: {', '.join(troubled)}."
    if resized := [name for name, one in graphs.items() if one["size_changes"]]:
        verdict += f" The size of these has changed a lot: {', '.join(resized)}."
    return verdict


def _events(graph: dict[str, Any]) -> dict[str, str]:
    """Return what there is to tell of a graph, and the status that each thing counts as."""
    events = {graph["status"]: graph["status"]}
    if graph["breaches"]:  # a later failure must not hide them
        events["breached"] = "breached"
    if graph["unfinished"]:
        events["unfinished"] = "failed"
    return events


def _trend(result: GraphRunResult, statuses: dict[str, str], date: str) -> pl.DataFrame:
    """Return the history with each night's `status`. A night without an audit has only that."""
    known = statuses | {date: result.summary["status"]}
    nights = pl.DataFrame({"date": list(known), "status": list(known.values())})
    nights = nights.with_columns(pl.col("date").str.to_date("%Y-%m-%d"))
    rows = pl.concat([result.earlier, result.tonight]).join(
        nights, on="date", how="full", coalesce=True, maintain_order="left_right"
    )
    # The history still tells the status of a night whose folder was deleted.
    recorded = pl.when(pl.col("breached").any().over("date")).then(pl.lit("breached"))
    status = pl.col("status").fill_null(recorded.otherwise(pl.lit("ok")))
    return rows.with_columns(status).sort("date", maintain_order=True)
