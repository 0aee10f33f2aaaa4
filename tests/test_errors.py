"""The parts of an error, and how messages spell an option for each kind of caller."""

import ast
import pickle
import re
from pathlib import Path

import polars as pl
import pytest

import fairwire
from fairwire import ConvergenceError, FairwireError, InputError
from fairwire._runtime.errors import called_from, option


@pytest.mark.parametrize(
    ("where", "advice", "text"),
    [
        (None, None, "it is empty."),
        ("a.csv, line 4", None, "a.csv, line 4: it is empty."),
        (None, "Fill it.", "it is empty. Fill it."),
        ("a.csv, line 4", "Fill it.", "a.csv, line 4: it is empty. Fill it."),
    ],
)
@pytest.mark.parametrize("kind", [FairwireError, InputError, ConvergenceError])
def test_an_error_has_its_parts_and_keeps_them_when_pickled(kind, where, advice, text):
    made = kind("it is empty.", where=where, advice=advice)
    for error in (made, pickle.loads(pickle.dumps(made))):
        assert type(error) is kind
        assert (error.where, error.problem, error.advice) == (where, "it is empty.", advice)
        assert (str(error), error.args) == (text, (text,))


@pytest.mark.parametrize("args", [(), ("one",), ("one", 2)])
def test_an_error_takes_the_arguments_of_any_exception(args):
    error = InputError(*args)
    assert (error.args, str(error)) == (args, str(ValueError(*args)))


@pytest.mark.parametrize(
    ("arguments", "flag", "python", "command_line", "job_file"),
    [
        (("top_k",), None, "top_k", "--top-k", "top_k"),
        (("top_k", 0), None, "top_k=0", "--top-k 0", "top_k = 0"),
        (("top_k", 1), None, "top_k=1", "--top-k 1", "top_k = 1"),
        (("sheet", "Zoë"), None, 'sheet="Zoë"', "--sheet Zoë", 'sheet = "Zoë"'),
        (("header", True), None, "header=True", "--header", "header = true"),
        (("header", False), None, "header=False", "--no-header", "header = false"),
        (
            ("undirected", False),
            "--directed",
            "undirected=False",
            "--directed",
            "undirected = false",
        ),
    ],
)
def test_an_option_is_spelt_as_its_caller_writes_it(
    arguments, flag, python, command_line, job_file
):
    with called_from("command line"):
        with called_from("job file"):
            assert option(*arguments, flag=flag) == job_file
        assert option(*arguments, flag=flag) == command_line
    assert option(*arguments, flag=flag) == python


def test_the_spelling_is_restored_after_an_error():
    with pytest.raises(InputError, match="with --nodes"), called_from("command line"):
        fairwire.read(pl.DataFrame({"source": [1], "target": [2]}), group_col="sex")
    assert option("nodes") == "nodes"


def test_the_spelling_reaches_the_thread_that_parses_ahead(tmp_path):
    path = tmp_path / "edges.csv"
    path.write_text("source,target\n" + "1,2\n" * 50_000 + "#3,4\n")
    with pytest.raises(InputError, match="--no-comments") as caught, called_from("command line"):
        fairwire.read(path)
    assert "_read_ahead" in [entry.name for entry in caught.traceback]


def is_exempt(node):
    """Whether this is a docstring, a `flag=` argument or the arguments of a subprocess."""
    if isinstance(node, ast.Expr):
        return isinstance(node.value, ast.Constant)
    if isinstance(node, ast.keyword):
        return node.arg == "flag"
    return isinstance(node, ast.List) and "sys.executable" in map(ast.unparse, node.elts)


def flags_in(source):
    tree = ast.parse(source)
    exempt = {part for node in ast.walk(tree) if is_exempt(node) for part in ast.walk(node)}
    found = []
    for node in ast.walk(tree):
        if node in exempt:
            continue
        if isinstance(node, ast.JoinedStr) and "--{" in ast.unparse(node):
            found.append((node.lineno, "--{"))
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            flags = re.findall(r"(?<![\w-])--[a-z][a-z-]*", node.value)
            found += [(node.lineno, flag) for flag in flags]
    return found


@pytest.mark.parametrize(
    ("source", "flags"),
    [
        ('raise InputError("Give --top-k.")', ["--top-k"]),
        ('warn(f"{name} needs --nodes or --{other}")', ["--{", "--nodes"]),
        ('line_style = "--"', []),
        ('def run():\n    """Like --top-k."""', []),
        ('option("undirected", False, flag="--directed")', []),
        ('run([sys.executable, "-m", "ray", "--head"])', []),
    ],
)
def test_the_search_for_flags_tells_messages_from_other_strings(source, flags):
    assert [flag for _, flag in flags_in(source)] == flags


def test_only_the_command_line_and_its_reports_spell_out_a_flag():
    package = Path(fairwire.__file__).parent
    found = [
        f"{file.relative_to(package)}:{line}: {flag}"
        for file in sorted(package.rglob("*.py"))
        if not {"_cli", "_report", "errors.py"} & set(file.relative_to(package).parts)
        for line, flag in flags_in(file.read_text("utf-8"))
    ]
    assert not found, "Spell these with option():\n" + "\n".join(found)
