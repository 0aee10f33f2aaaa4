"""The files in conf/ that deploy fairwire.

The manifests are checked against the fields of KubeRay's ray.io/v1 API and Kubernetes's schema.
"""

import os
import re
import shlex
import shutil
import subprocess
import tomllib
from pathlib import Path

import jsonschema
import kubernetes_validate
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from fairwire._cli import cli
from fairwire._runtime.memory import parse_size
from fairwire._verbs.nightly.job.model import read_job

CONF = Path(__file__).parents[1] / "conf"
MANIFESTS = ["rayjob.yaml", "raycronjob.yaml", "raycronjob-partitioned.yaml"]
TEXT, WHOLE, SWITCH = {"type": "string"}, {"type": "integer", "minimum": 0}, {"type": "boolean"}
TEXTS = {"type": "object", "additionalProperties": TEXT}


def fields(*required, **kinds):
    return {
        "type": "object",
        "properties": kinds,
        "required": list(required),
        "additionalProperties": False,
    }


# Those of KubeRay's fields that a manifest here may use. Any other fails until it is looked up.
HEAD = fields("template", rayStartParams=TEXTS, template={"format": "pod"})
WORKERS = fields(
    "groupName", "template", "minReplicas", "maxReplicas",
    groupName=TEXT, replicas=WHOLE, minReplicas=WHOLE, maxReplicas=WHOLE, **HEAD["properties"],
)  # fmt: skip
CLUSTER = fields(
    "headGroupSpec",
    rayVersion=TEXT,
    authOptions=fields(mode={"enum": ["token"]}),
    headGroupSpec=HEAD,
    workerGroupSpecs={"type": "array", "items": WORKERS},
)
JOB = fields(
    entrypoint=TEXT,
    shutdownAfterJobFinishes=SWITCH,
    ttlSecondsAfterFinished=WHOLE,
    activeDeadlineSeconds=WHOLE,
    backoffLimit=WHOLE,
    rayClusterSpec=CLUSTER,
)
SPECS = {
    "RayJob": JOB,
    "RayCronJob": fields("schedule", "jobTemplate", schedule=TEXT, jobTemplate=JOB),
}
FORMATS = jsonschema.FormatChecker(())


@FORMATS.checks("pod", raises=kubernetes_validate.ValidationError)
def is_pod(template):
    kubernetes_validate.validate(
        {"apiVersion": "v1", "kind": "Pod", **template}, "1.33", strict=True
    )
    return True


def validate(text):
    *others, manifest = yaml.safe_load_all(text)
    for other in others:
        kubernetes_validate.validate(other, "1.33", strict=True)
    schema = fields(
        "spec",
        apiVersion={"const": "ray.io/v1"},
        kind=TEXT,
        metadata=fields(name=TEXT),
        spec=SPECS[manifest["kind"]],
    )
    jsonschema.validate(manifest, schema, format_checker=FORMATS)
    return manifest["spec"]


@pytest.mark.parametrize("name", MANIFESTS)
def test_a_manifest_is_valid_and_its_command_parses(name):
    spec = validate((CONF / name).read_text())
    verb, *arguments = shlex.split(spec.get("jobTemplate", spec)["entrypoint"])[3:]
    assert cli.commands[verb].make_context(verb, arguments).params["resume"]


@pytest.mark.parametrize("name", MANIFESTS)
def test_every_pod_runs_in_utc_with_a_group_for_volumes_on_the_images_ray(name):
    spec = validate((CONF / name).read_text())
    cluster = spec.get("jobTemplate", spec)["rayClusterSpec"]
    for group in (cluster["headGroupSpec"], *cluster["workerGroupSpecs"]):
        pod = group["template"]["spec"]
        assert pod["securityContext"]["fsGroup"] == 100
        assert {"name": "TZ", "value": "UTC"} in pod["containers"][0]["env"]
    assert f"FROM rayproject/ray:{cluster['rayVersion']}-" in (CONF / "Dockerfile").read_text()


def job_text(name):
    return next(yaml.safe_load_all((CONF / name).read_text()))["data"]["nightly.toml"]


@pytest.mark.parametrize("name", MANIFESTS[1:])
def test_the_scheduled_job_file_is_valid_and_keeps_the_schedules_time(tmp_path, name):
    text = job_text(name)
    (tmp_path / "nightly.toml").write_text(text)
    assert read_job(tmp_path / "nightly.toml", "2020-01-31").graphs[0].version == 2
    assert tomllib.loads(text)["timezone"] == "UTC"


def test_the_partitioned_jobs_pods_have_scratch_space_and_room_for_their_processes():
    name = "raycronjob-partitioned.yaml"
    cluster = validate((CONF / name).read_text())["jobTemplate"]["rayClusterSpec"]
    limit = parse_size(tomllib.loads(job_text(name))["max_memory"])
    assert cluster["headGroupSpec"]["rayStartParams"]["num-cpus"] == "0"
    for group in (cluster["headGroupSpec"], *cluster["workerGroupSpecs"]):
        pod = group["template"]["spec"]
        (container,) = pod["containers"]
        volumes = {one["name"]: one.get("emptyDir") for one in pod["volumes"]}
        mounts = {one["mountPath"]: volumes[one["name"]] for one in container["volumeMounts"]}
        scratch = mounts[{one["name"]: one["value"] for one in container["env"]}["TMPDIR"]]
        assert ("medium" in scratch, mounts["/dev/shm"]["medium"]) == (False, "Memory")
        shared = parse_size(mounts["/dev/shm"]["sizeLimit"])
        assert int(group["rayStartParams"]["object-store-memory"]) <= shared
        limits = container["resources"]["limits"]
        processes = max(int(group["rayStartParams"].get("num-cpus", limits["cpu"])), 1)
        assert processes * limit + shared < parse_size(limits["memory"])


def test_the_image_gets_every_file_that_the_wheel_is_built_from_and_the_tested_versions():
    lines = (CONF / "Dockerfile").read_text().splitlines()
    copied = {name for line in lines if line.startswith("COPY") for name in line.split()[2:-1]}
    settings = tomllib.loads((CONF.parent / "pyproject.toml").read_text())
    packages = settings["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    project = settings["project"]
    files = {"pyproject.toml", project["readme"], *project["license-files"], "conf/versions.txt"}
    assert copied == files | {Path(package).parts[0] for package in packages}
    assert "--constraint /tmp/fairwire/versions.txt" in lines[-1]


def test_the_tested_versions_are_names_and_numbers_within_the_projects_ranges():
    lines = (CONF / "versions.txt").read_text().splitlines()
    lines = [line for line in lines if not line.startswith("#")]
    assert [line for line in lines if not re.fullmatch(r"[\w.-]+==\d[\w.]*", line)] == []
    tested = {canonicalize_name(name): number for name, number in (x.split("==") for x in lines)}
    project = tomllib.loads((CONF.parent / "pyproject.toml").read_text())["project"]
    for needed in project["dependencies"], *project["optional-dependencies"].values():
        for requirement in map(Requirement, needed):
            assert tested[canonicalize_name(requirement.name)] in requirement.specifier, requirement


# Stands in for Python. Its pip installs a `fairwire` that prints what pip was asked for,
# unless an argument is $REFUSED.
PYTHON = """#!/bin/sh
case "$2" in
venv) mkdir -p "$3/bin" && cp "$0" "$3/bin/python" ;;
pip)
    for argument; do [ "$argument" != "$REFUSED" ] || exit 1; done
    shift 5
    printf '#!/bin/sh\\necho "%s"' "$*" >.venv/bin/fairwire && chmod +x .venv/bin/fairwire ;;
esac
"""


@pytest.fixture
def run_script(tmp_path):
    """Runs a copy of scripts/run in `tmp_path`, with the stand-in for Python."""
    shutil.copytree(CONF.parent / "scripts", tmp_path / "scripts")
    shutil.copy(CONF.parent / "pyproject.toml", tmp_path)
    shutil.copytree(CONF, tmp_path / "conf")
    (tmp_path / "python").write_text(PYTHON)
    (tmp_path / "python").chmod(0o700)

    def run(*arguments, refused=""):
        variables = {"PYTHON": str(tmp_path / "python"), "FAIRWIRE_INSTALLER": "pip"}
        return subprocess.run(
            [tmp_path / "scripts" / "run", *arguments],
            env=os.environ | variables | {"REFUSED": refused},
            capture_output=True,
            text=True,
            check=True,
        )

    return run


@pytest.mark.parametrize(("verb", "installed"), [("nightly", "."), ("submit", ".[cluster]")])
def test_a_crontab_line_parses_and_installs_what_it_needs(run_script, verb, installed):
    line = (CONF / "crontab").read_text().partition(f"scripts/run {verb} ")[2]
    arguments = shlex.split(line.partition(">>")[0])
    assert cli.commands[verb].make_context(verb, [*arguments]).params["date"]
    printed = run_script(verb, *arguments).stdout
    assert printed == f"--constraint conf/versions.txt --editable {installed}\n"


@pytest.mark.parametrize("name", ["pyproject.toml", "conf/versions.txt"])
def test_the_scripts_install_again_only_after_a_change(run_script, tmp_path, name):
    assert "Installing" in run_script().stderr
    assert run_script().stderr == ""
    with (tmp_path / name).open("a") as file:
        file.write("# changed\n")
    assert "Installing" in run_script().stderr


def test_a_python_without_the_tested_versions_gets_others_and_a_warning(run_script):
    done = run_script(refused="--constraint")
    assert done.stdout == "--editable .\n"
    assert "untested" in done.stderr


@pytest.mark.parametrize("key", ["minReplicas", "mountPath"])
def test_a_misspelt_field_would_be_noticed(key):
    with pytest.raises(jsonschema.ValidationError):
        validate((CONF / "raycronjob.yaml").read_text().replace(key, key.lower()))
