import shutil
from pathlib import Path

import polars as pl
import pytest

import fairwire
from fairwire._planning import checkpoint, loop
from fairwire._planning.methods import fast
from tests.planning.brute import Brute, follow

SAMPLE = Path(__file__).parents[1] / "samples" / "checkpoint-v1"
GRAPH = fairwire.generate(60, 200, seed=1, sinks=0.2, weighted=True)
PLAIN = {"group": "minority", "budget": 14, "method": "exact"}


@pytest.fixture(autouse=True)
def short_intervals(monkeypatch):
    monkeypatch.setattr(loop, "_MOST_INTERVAL_MOVES", 4)
    monkeypatch.setattr(loop, "_INTERVAL_MOVES_OF_SOURCES", 4)
    monkeypatch.setattr(fast, "_LEAST_INTERVAL_SAMPLES", 1)


def cut_short(out, options, after=2):
    """Plan until just after a checkpoint."""
    save, saved = checkpoint.CheckpointStore.save, []

    def dying(self, progress):
        save(self, progress)
        saved.append(len(progress.moves))
        if len(saved) == after:
            raise KeyboardInterrupt

    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(checkpoint.CheckpointStore, "save", dying)
        fairwire.rewire(GRAPH, **options, out=out, workers=0)
    assert [file.name for file in out.iterdir()] == ["checkpoint.parquet"]
    return saved[-1]


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"method": "fast", "resample_every": 3},
        {"method": "fast", "refine": False, "forests": 200},
        {"method": "random"},
        {"method": "mfrec"},
        {"method": "repbublik"},
        {"method": "batch", "until": 0.6, "budget": None},
        {"method": "batch", "budget": 30, "operation": "add", "max_lift": 1.3},
        {"operation": "add"},
        {"operation": "delete"},
        {"group": ["minority", "majority"], "method": "fast", "resample_every": 2},
        {"until": 0.99, "constraints": fairwire.Constraints(max_per_target=1, within_hops=2)},
        {"source": "5", "constraints": fairwire.Constraints(max_per_source=1)},
        {"sources": "20%", "budget": 4},
        {"sources": "20%", "budget": 4, "method": "fast"},
        {"sources": "20%", "budget": 4, "method": "repbublik"},
    ],
    ids=str,
)
@pytest.mark.parametrize("large", [False, True])
def test_a_resumed_plan_is_the_uninterrupted_one_to_the_bit(request, tmp_path, changes, large):
    if large:
        request.getfixturevalue("as_if_large")
    options = PLAIN | changes
    clean = fairwire.rewire(GRAPH, **options, workers=0)
    done = cut_short(tmp_path, options, after=1 if "source" in changes else 2)
    resumed = fairwire.rewire(GRAPH, **options, out=tmp_path, workers=0, resume=True)
    assert resumed.moves.equals(clean.moves)
    assert resumed.rounds is None or resumed.rounds.equals(clean.rounds)
    assert resumed.summary | {"timings": 0} == clean.summary | {"timings": 0, "resumed_steps": done}
    assert not (tmp_path / "checkpoint.parquet").exists()


@pytest.mark.parametrize(
    ("graph", "changes", "message"),
    [
        (fairwire.generate(60, 200, seed=2), {}, "another graph"),
        (GRAPH, {"restart": 0.2}, "restart 0.15, not 0.2"),
        (GRAPH, {"budget": 15}, "budget 14, not 15"),
        (GRAPH, {"constraints": fairwire.Constraints(blocked_targets=["2"])}, "other constraints"),
    ],
)
def test_a_checkpoint_of_something_else_is_refused_and_kept(tmp_path, graph, changes, message):
    options = PLAIN | {"constraints": fairwire.Constraints(blocked_targets=["1"])}
    cut_short(tmp_path, options)
    with pytest.raises(fairwire.InputError, match=message):
        fairwire.rewire(graph, **options | changes, out=tmp_path, resume=True)
    assert fairwire.rewire(GRAPH, **options, out=tmp_path, resume=True).summary["resumed_steps"]


@pytest.mark.parametrize("damage", ["truncated", "edited"])
def test_a_damaged_checkpoint_is_refused(tmp_path, damage):
    cut_short(tmp_path, PLAIN)
    file = tmp_path / "checkpoint.parquet"
    if damage == "truncated":
        file.write_bytes(file.read_bytes()[:-20])
    else:
        metadata = pl.read_parquet_metadata(file)
        pl.read_parquet(file).with_columns(source=10**9).write_parquet(file, metadata=metadata)
    with pytest.raises(fairwire.InputError, match="is damaged"):
        fairwire.rewire(GRAPH, **PLAIN, out=tmp_path, resume=True)


def test_resuming_nothing_starts_anew_and_says_so(tmp_path, caplog):
    assert fairwire.rewire(GRAPH, **PLAIN, out=tmp_path, resume=True).steps == 14
    assert "starts from its first move" in caplog.text


def test_a_checkpoint_of_version_1_resumes(tmp_path):
    shutil.copy(SAMPLE / "checkpoint.parquet", tmp_path)
    graph = fairwire.read(SAMPLE / "store")
    plan = fairwire.rewire(graph, **PLAIN, out=tmp_path, resume=True)
    assert plan.summary["resumed_steps"] == 8
    follow(plan, Brute(graph, "minority"))


def test_the_default_goes_on_with_1000_forests_if_the_checkpoint_has_them(tmp_path):
    default = PLAIN | {"method": "fast"}
    done = cut_short(tmp_path, default | {"forests": 1000})
    resumed = fairwire.rewire(GRAPH, **default, out=tmp_path, workers=0, resume=True)
    assert resumed.summary["resumed_steps"] == done
    assert resumed.summary["settings"]["forests"] == 1000
    assert resumed.moves.equals(fairwire.rewire(GRAPH, **default, forests=1000, workers=0).moves)


@pytest.mark.parametrize(("made", "given"), [(None, 2), (2, None), (None, 1000)])
def test_the_default_is_not_taken_for_a_given_number_of_forests(tmp_path, made, given):
    options = PLAIN | {"method": "fast", "budget": 500, "operation": "add"}
    cut_short(tmp_path, options | {"forests": made}, after=1)
    with pytest.raises(fairwire.InputError, match=f"forests {made or 'unset'}, not"):
        fairwire.rewire(GRAPH, **options, forests=given, out=tmp_path, workers=0, resume=True)
