from pathlib import Path

import pytest

from fairwire._runtime.errors import FairwireError, InputError
from fairwire._runtime.files.atomic import check_writable, output_file, output_folder


def contents(folder):
    paths = folder.rglob("*")
    return {str(path.relative_to(folder)): path.is_file() and path.read_text() for path in paths}


def run(out, text, names=("a", "b"), fault=None):
    with output_folder(out, owned=["a", "b", "c"]) as folder:
        for name in names:
            (folder / name).write_text(text)
        if fault:
            raise fault


def test_the_check_leaves_nothing_behind(tmp_path):
    check_writable(tmp_path / "x" / "y")
    check_writable(tmp_path / "x.csv", folder=False)
    assert contents(tmp_path) == {}


def test_an_impossible_path_is_refused(tmp_path):
    (tmp_path / "file").touch()
    for path in (tmp_path / "file", tmp_path / "file" / "below", tmp_path / ("x" * 999), "a://b"):
        with pytest.raises(InputError, match="Cannot write"):
            check_writable(path)
    with pytest.raises(InputError, match="it is a folder"):
        check_writable(tmp_path, folder=False)


def test_a_rerun_replaces_its_own_files_and_no_others(tmp_path):
    run(tmp_path / "out", "old", names="abc")
    (tmp_path / "out" / "mine").write_text("kept")
    (tmp_path / "out" / "a").chmod(0o600)
    run(tmp_path / "out", "new")
    assert contents(tmp_path) == {"out": False, "out/a": "new", "out/b": "new", "out/mine": "kept"}
    assert (tmp_path / "out" / "a").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("out", ["earlier", "new/deep"])
@pytest.mark.parametrize(
    ("fault", "raised"), [(KeyboardInterrupt, KeyboardInterrupt), (OSError, FairwireError)]
)
def test_a_failed_run_changes_nothing(tmp_path, out, fault, raised):
    run(tmp_path / "earlier", "old")
    before = contents(tmp_path)
    with pytest.raises(raised):
        run(tmp_path / out, "new", fault=fault)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("step", range(5))
def test_an_interrupt_during_the_swap_restores_the_earlier_run(tmp_path, monkeypatch, step):
    run(tmp_path, "old", names="abc")
    before, replace, steps = contents(tmp_path), Path.replace, iter(range(99))

    def interrupted(origin, destination):
        if next(steps) == step:
            raise KeyboardInterrupt
        return replace(origin, destination)

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        run(tmp_path, "new")
    assert contents(tmp_path) == before


def test_a_file_appears_whole_or_not_at_all(tmp_path):
    def write(text, interrupt):
        with output_file(tmp_path / "plan.csv") as path:
            path.write_text(text)
            if interrupt:
                raise KeyboardInterrupt

    write("whole", interrupt=False)
    with pytest.raises(KeyboardInterrupt):
        write("half", interrupt=True)
    assert contents(tmp_path) == {"plan.csv": "whole"}
