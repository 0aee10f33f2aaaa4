"""Record what a release offers, for `test_surface.py` to hold every later version to.

On the release's commit, run `python -m tests.release.record NAME`, and commit the new file in
`records/`. A record is never edited. It lists the facts that the other records lack, each once,
below the probes that saw it.
"""

import sys
from collections import defaultdict
from pathlib import Path

from tests.release.probes import PROBES, observe

RECORDS = Path(__file__).resolve().parent / "records"


def read_records():
    """Return the facts that each probe saw in any release."""
    promised = defaultdict(set)
    for file in sorted(RECORDS.glob("*.txt")):
        for block in file.read_text(encoding="utf-8").strip().split("\n\n"):
            heading, *facts = block.split("\n")
            for probe in heading.removeprefix("# ").split():
                promised[probe].update(facts)
    return dict(promised)


def write_record(file):
    promised, seen_by = read_records(), defaultdict(list)
    for probe in PROBES:
        for fact in sorted(observe(probe) - promised.get(probe, set())):
            seen_by[fact].append(probe)
    blocks = defaultdict(list)
    for fact, probes in seen_by.items():
        blocks["# " + " ".join(probes)].append(fact)
    text = "\n\n".join("\n".join([heading, *facts]) for heading, facts in blocks.items())
    with file.open("x", encoding="utf-8") as stream:
        stream.write(text + "\n")


if __name__ == "__main__":
    write_record(RECORDS / f"{sys.argv[1]}.txt")
