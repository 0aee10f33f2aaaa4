"""The KubeRay manifests, against the fields of KubeRay's ray.io/v1 API and Kubernetes's schema."""

import shlex
from pathlib import Path

import jsonschema
import kubernetes_validate
import pytest
import yaml

from fairwire._cli import cli

CONF = Path(__file__).parents[1] / "conf"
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
    manifest = yaml.safe_load(text)
    schema = fields(
        "spec",
        apiVersion={"const": "ray.io/v1"},
        kind=TEXT,
        metadata=fields(name=TEXT),
        spec=SPECS[manifest["kind"]],
    )
    jsonschema.validate(manifest, schema, format_checker=FORMATS)
    return manifest["spec"]


@pytest.mark.parametrize("name", ["rayjob.yaml", "raycronjob.yaml"])
def test_a_manifest_is_valid_and_its_command_parses(name):
    spec = validate((CONF / name).read_text())
    verb, *arguments = shlex.split(spec.get("jobTemplate", spec)["entrypoint"])[3:]
    assert cli.commands[verb].make_context(verb, arguments).params["resume"]


@pytest.mark.parametrize("key", ["minReplicas", "mountPath"])
def test_a_misspelt_field_would_be_noticed(key):
    with pytest.raises(jsonschema.ValidationError):
        validate((CONF / "raycronjob.yaml").read_text().replace(key, key.lower()))
