"""An option is declared once, and one gate checks what Python callers give for it."""

import inspect
import subprocess
import sys

import numpy as np
import pytest

import fairwire
from fairwire._options import verbs
from fairwire._options.reading import READ

DECLARED = {
    "read": (*READ, verbs.READ_MEMORY),
    "ingest": (*verbs.INGEST, *READ),
    "generate": verbs.GENERATE,
    "audit": verbs.AUDIT,
    "rewire": verbs.REWIRE,
    "apply": (*verbs.APPLY, *READ),
    "rerank": verbs.RERANK,
    "reweight": verbs.REWEIGHT,
    "compare": verbs.COMPARE,
    "nightly": verbs.NIGHTLY,
    "Constraints": verbs.CONSTRAINTS,
}
GRAPH = fairwire.generate(60, 300)
RAISING = {"graph": GRAPH, "group": "minority"}
NEEDED = {
    "read": {"path": GRAPH},
    "ingest": {"path": GRAPH, "out": "store"},
    "generate": {"size": 9, "edges": 20},
    "audit": RAISING,
    "rewire": RAISING | {"budget": 1, "method": "exact"},
    "apply": {"graph": GRAPH, "plan": "plan"},
    "rerank": RAISING,
    "reweight": RAISING,
    "compare": RAISING | {"budget": 1, "methods": "exact", "workers": 0},
    "nightly": {"job": "job.toml"},
    "Constraints": {},
}
NOT_OPTIONS = {"path", "graph", "plan", "job", "constraints", "options"}


@pytest.mark.parametrize("verb", DECLARED)
def test_a_signature_has_the_declared_options_and_defaults(verb):
    declared = {one.name: one for one in DECLARED[verb]}
    parameters = inspect.signature(getattr(fairwire, verb)).parameters
    passed_on = {one.name for one in READ} if "options" in parameters else set()
    assert set(parameters) - NOT_OPTIONS == set(declared) - passed_on
    for name in set(parameters) - NOT_OPTIONS:
        if parameters[name].default is not inspect.Parameter.empty:
            assert parameters[name].default == declared[name].default, name
        assert f"{name}: " in getattr(fairwire, verb).__doc__


@pytest.mark.parametrize("verb", DECLARED)
@pytest.mark.parametrize("wrong", [np.array([[0.2, 0.3]]), {"a": 1}, 1j], ids=repr)
def test_a_wrong_type_is_an_input_error_that_names_the_argument(verb, wrong):
    # Ids and tables may be any object, and their readers judge them.
    strict = [one.name for one in DECLARED[verb] if object not in one.kind.in_python]
    assert strict
    for name in strict:
        with pytest.raises(fairwire.InputError, match=f"^{name} is .* Give "):
            getattr(fairwire, verb)(**NEEDED[verb] | {name: wrong})


@pytest.mark.parametrize("name", ["top_k", "tolerance", "operation", "group"])
def test_none_is_refused_where_it_means_nothing(name):
    with pytest.raises(fairwire.InputError, match=f"^{name} is None"):
        fairwire.rewire(**NEEDED["rewire"] | {name: None})


@pytest.mark.parametrize(
    ("verb", "options"),
    [
        ("audit", {"target": 0.4, "restart": 0.2}),
        ("rerank", {"target": 0.4, "restart": 0.2}),
        ("reweight", {"until": 0.25, "max_change": 0.3, "damping": 0.8}),
        ("rewire", {"budget": 2, "until": 0.4, "top_k": 5, "seed": 1, "refine": False}),
        ("compare", {"budget": 2, "seeds": 1, "restart": 0.2, "forests": 5}),
    ],
)
def test_numpy_scalars_give_what_python_numbers_give(tmp_path, verb, options):
    def figures(given, out):
        result = getattr(fairwire, verb)(**NEEDED[verb] | given, out=tmp_path / out)
        summary = result.to_dict() if verb == "audit" else result.summary
        return {key: summary.get(key) for key in ("groups", "settings", "restart", "share_after")}

    narrow = {float: np.float32, int: np.int16, bool: np.bool_}
    scalars = {name: narrow[type(value)](value) for name, value in options.items()}
    assert figures(scalars, "numpy") == figures(options, "python")


def test_compare_takes_the_path_of_a_store(tmp_path):
    fairwire.ingest(GRAPH, out=tmp_path / "store")
    comparison = fairwire.compare(**NEEDED["compare"] | {"graph": tmp_path / "store"})
    assert comparison.summary["fingerprint"] == GRAPH.fingerprint


def test_one_declaration_is_a_flag_a_job_key_and_a_row_of_the_manual():
    code = """
from fairwire._options import verbs
from fairwire._runtime.options import Option, whole
new = Option("max_hops", whole(1), "Made up.")
verbs.REWIRE_SETTINGS += (new,)
verbs.REWIRE += (new,)
from fairwire._cli import main
from fairwire._options.job import KEYS
from scripts.options_page import page
main(["rewire", "--help"])
print(page(), KEYS["rewire"]["max_hops"].wanted)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True, text=True)
    assert "--max-hops N Made up." in " ".join(done.stdout.split())
    assert "| `--max-hops N` | Made up. |" in done.stdout
    assert done.stdout.endswith("a whole number, 1 or more\n")


@pytest.mark.parametrize("workers", [-1, 1.5, True])
def test_workers_are_a_whole_number(workers):
    with pytest.raises(fairwire.InputError, match="whole number"):
        fairwire.audit(GRAPH, workers=workers)


@pytest.mark.parametrize("verb", ["audit", "rewire", "rerank", "reweight", "compare"])
@pytest.mark.parametrize("wrong", [42, None, {"a": 1}], ids=repr)
def test_what_is_no_graph_is_an_input_error(verb, wrong):
    with pytest.raises(fairwire.InputError, match=f"^{verb} needs a Graph"):
        getattr(fairwire, verb)(**NEEDED[verb] | {"graph": wrong})
