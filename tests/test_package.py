"""The shape of the package: what it exports and what it loads. import-linter checks its layers."""

import ast
import subprocess
import sys
import tomllib
from importlib.util import resolve_name
from pathlib import Path

import pytest
import yaml

import fairwire

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
HEAVY = {"matplotlib", "numba", "numpy", "polars", "pyarrow", "ray", "rich", "scipy"}


def imports(root):
    """Each (module, imported name) below a package's folder, however deep in a function."""
    for path in sorted(root.rglob("*.py")):
        parts = path.relative_to(root.parent).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((parts, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = resolve_name("." * node.level + (node.module or ""), ".".join(parts[:-1]))
                yield from ((parts, [*base.split("."), alias.name]) for alias in node.names)


def loaded_by(code, *arguments):
    listing = "import sys; print(*{name.partition('.')[0] for name in sys.modules})"
    command = [sys.executable, "-c", f"{code}\n{listing}", *map(str, arguments)]
    return set(subprocess.check_output(command, text=True).splitlines()[-1].split())


def test_kernels_import_only_numpy_and_numba():
    allowed = {"fairwire_kernels", "numba", "numpy", "math", "__future__", "collections", "typing"}
    allowed.add("functools")
    runtime = "cache", "jit", "patches", "source_digest", "tasks"
    found = {
        name[0]
        for module, name in imports(ROOT / "kernels" / "fairwire_kernels")
        # These are the runtime. They manage the files of compiled code, and its threads.
        if not (module[1] in runtime and name[0] in sys.stdlib_module_names)
    }
    assert "numba" in found
    assert found <= allowed


def test_help_loads_no_heavy_library():
    code = """
from fairwire._cli import cli, main
for arguments in (["--help"], ["--version"], *([name, "--help"] for name in cli.commands)):
    assert main(arguments) == 0
"""
    assert loaded_by(code) & HEAVY == set()


def test_importing_fairwire_starts_nothing_and_prints_nothing():
    code = "import fairwire, threading; assert threading.active_count() == 1"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True)
    assert (done.stdout, done.stderr, loaded_by(code) & HEAVY) == (b"", b"", set())


def test_an_audit_does_not_load_ray_or_scipy_stats(tmp_path):
    fairwire.generate(50, 200, out=tmp_path / "store")
    # numba itself imports parts of SciPy, so the top-level name says nothing.
    code = """
import sys
from fairwire._cli import main
assert main(["audit", sys.argv[1]]) == 0
assert not {"scipy.sparse", "scipy.stats"} & set(sys.modules)
"""
    assert loaded_by(code, tmp_path / "store") & {"matplotlib", "ray"} == set()


def test_every_export_exists_and_is_visible_to_type_checkers():
    found = imports(ROOT / "pipeline" / "fairwire")
    declared = {name[-1] for module, name in found if module[1] == "__init__" and len(name) > 2}
    assert declared == set(fairwire.__all__)
    for name in declared:
        assert getattr(fairwire, name).__doc__
    with pytest.raises(AttributeError):
        _ = fairwire.pagerank


def test_the_version_is_the_projects():
    assert fairwire.__version__ == PROJECT["project"]["version"]


def test_the_ray_environment_ships_the_whole_project_but_ray():
    shipped = yaml.safe_load((ROOT / "conf" / "runtime-env.yaml").read_text())
    needed = {name for name in PROJECT["project"]["dependencies"] if not name.startswith("ray")}
    assert set(shipped["pip"]) == needed
    assert (
        shipped["py_modules"] == PROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    )
