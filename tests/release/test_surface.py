"""Programs written against a release keep working: its interface may grow, but nothing goes."""

import pytest

from tests.release.facts import REQUIRED, with_containers
from tests.release.probes import PROBES, observe
from tests.release.record import RECORDS, read_records

CASES = [pytest.param(probe, facts, id=probe) for probe, facts in read_records().items()]


@pytest.mark.parametrize("release", ["b1e04ea", "91c6dc8", "73d8bf7"])
def test_a_release_is_on_record(release):
    assert (RECORDS / f"{release}.txt").is_file()


@pytest.mark.parametrize(("probe", "promised"), CASES)
def test_what_a_release_offered_is_still_there(probe, promised):
    assert probe in PROBES, "the name, the command or its probe is gone"
    seen = observe(probe)
    seen |= set(with_containers(seen))
    lost = sorted(fact for fact in promised - seen if not fact.endswith(REQUIRED))
    assert not lost, "\n".join(["No longer true:", *lost])

    # A new method may require what it likes.
    new_methods = [fact.split()[0] + "(" for fact in seen - promised if "is a method" in fact]
    demands = [
        fact
        for fact in sorted(seen - promised)
        if fact.endswith(REQUIRED) and not fact.startswith(tuple(new_methods))
    ]
    assert not demands, "\n".join(["The release's callers do not give:", *demands])
