"""The manual agrees with the tree that it describes."""

import re
from pathlib import Path

import pytest

import fairwire
from scripts import options_page

ROOT = Path(__file__).resolve().parents[2]
SOURCES = [ROOT / "pipeline" / "fairwire", ROOT / "kernels" / "fairwire_kernels"]
PATH = re.compile(r"`([\w./]+(?:/|\.py|\.html|\.toml))`")


def locate(name, folders):
    found = [folder / name for folder in folders if (folder / name).exists()]
    assert found, f"docs/architecture.md names {name}, which does not exist"
    return found[0]


def paths_in_architecture():
    """In a table, the first cell of a row is the folder of the files that follow."""
    for line in (ROOT / "docs" / "architecture.md").read_text().splitlines():
        names, folders = PATH.findall(line), [ROOT, *SOURCES]
        if line.startswith("| `"):
            folders = [locate(names.pop(0), folders)]
            yield folders[0]
        yield from (locate(name, folders) for name in names)


def test_the_architecture_page_names_every_layer_and_only_paths_that_exist():
    packages = {*SOURCES, *(file.parent for file in SOURCES[0].glob("*/__init__.py"))}
    assert packages - set(paths_in_architecture()) == set()


def test_the_api_reference_lists_every_export():
    page = (ROOT / "docs" / "reference" / "api.md").read_text()
    assert {*re.findall(r"::: fairwire\.(\w+)", page), "__version__"} == set(fairwire.__all__)


@pytest.mark.parametrize("page", ["README.md", "CONTRIBUTING.md"])
def test_links_outside_the_site_lead_somewhere(page):
    """MkDocs checks the links of the other pages."""
    targets = re.findall(r'(?:\]\(|src=")(?!https:)([^)#"]+)', (ROOT / page).read_text())
    assert targets
    assert [target for target in targets if not (ROOT / target).exists()] == []


def test_the_page_of_options_is_up_to_date():
    assert options_page.PAGE.read_text() == options_page.page(), "Run scripts/options_page.py."
