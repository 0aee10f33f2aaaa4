"""What a URI means, and what messages call it and its local copy."""

from types import SimpleNamespace

import pytest

import fairwire
from fairwire._runtime.files import join, local_copy, locate, location, redacted


def test_a_copy_and_the_paths_beside_it_are_named_after_the_original(tmp_path):
    for name in ("plan.csv", "summary.json", "other"):
        (tmp_path / name).write_text(name)
    folder = f"file://{tmp_path}"
    with local_copy(f"{folder}/plan.csv", ["summary.json"]) as copy:
        assert copy.parent != tmp_path
        assert {file.read_text() for file in copy.parent.iterdir()} == {"plan.csv", "summary.json"}
        assert f"{copy}" == locate(copy).name == f"{folder}/plan.csv"
        assert f"{copy.parent / 'summary.json'}" == f"{folder}/summary.json"


@pytest.mark.parametrize("name", ["plan.parquet", "plan.csv"])
def test_an_error_in_a_plan_at_a_uri_names_the_uri(tmp_path, name):
    (tmp_path / name).write_text("a,b\n1,2\n")
    with pytest.raises(fairwire.InputError) as caught:
        fairwire.apply(fairwire.generate(10, 20), f"file://{tmp_path}", dry_run=True)
    assert f"file://{tmp_path}/{name}" in str(caught.value)


@pytest.mark.parametrize(
    ("region", "uri", "passed"),
    [
        ("eu-west-1", "s3://b/k", "s3://b/k?region=eu-west-1"),
        ("eu-west-1", "s3://b/k?", "s3://b/k%3F?region=eu-west-1"),
        ("eu-west-1", "s3://b/k?scheme=http", "s3://b/k?scheme=http&region=eu-west-1"),
        ("eu-west-1", "s3://b/k?region=us-east-2", "s3://b/k?region=us-east-2"),
        ("eu-west-1", "gs://b/k", "gs://b/k"),
        ("eu-west-1", "s3://far/k", "s3://far/k"),
        ("", "s3://b/k", "s3://b/k"),
    ],
)
def test_aws_region_is_passed_to_pyarrow_unless_it_does_not_apply(monkeypatch, region, uri, passed):
    # No real file system is made, so nothing can ask AWS.
    def get_file_info(bucket):
        if "//far" in bucket:
            raise OSError("the configured region is 'a' while the bucket is located in 'b'.")

    store = SimpleNamespace(get_file_info=get_file_info)
    echo = SimpleNamespace(FileSystem=SimpleNamespace(from_uri=lambda given: (store, given)))
    monkeypatch.setattr(location, "fs", echo)
    monkeypatch.setenv("AWS_REGION", region)
    assert locate(uri).path == passed


def test_a_wildcard_is_not_taken_for_the_query():
    uri = "s3://key:hush@b/day=0?/group=f??region=x"
    assert redacted(uri) == "s3://b/day=0?/group=f?"
    assert join(uri, "a b") == "s3://key:hush@b/day=0?/group=f?/a%20b?region=x"
