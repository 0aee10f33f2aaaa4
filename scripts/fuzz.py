"""Feed damaged files to the parsers of text, GML and Pajek.

    python scripts/fuzz.py --seconds 60 --seed 1

Any outcome but a result or an InputError is a fault. Each kind of fault is printed once, with the
file that caused it, and the exit code is then 1. A seed always gives the same files in turn.
"""

from __future__ import annotations

import logging
import random
import time
import traceback
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import click

import fairwire
from fairwire._input.node_lists import read_nodes, read_pairs

SAMPLES = {
    "text": [
        '# note\nsource,target,weight,Type\n"a,b",c,"0,5",Directed\n%c,1,2,Undirected\n',
        "# Nodes: 3\n# FromNodeId\tToNodeId\n1\t2\n2  3\n",
        "%%MatrixMarket matrix coordinate real symmetric\n% x\n3 3 2\n2 1 1.5\n3 2 1\n",
        "_id,_labels,g,_start,_end,_type\n1,:U,x,,,\n2,:U,y,,,\n,,,1,2,K\n",
        "1 2 {'weight': 2}\n2 3 {}\n",
        '"from" "to"\n"1" "1" "2"\n"2" "2" "3"\n',
        "0,1\n1,2\n2,3\n",
        "id\n--\n1\n2\n\n(2 rows affected)\n",
        "+---+---+\n| a | b |\n+---+---+\n| 1 | 2 |\n| 2 | 3 |\n+---+---+\n2 rows in set\n",
        'id,bio,group\n1,"a \\"b\\", c",f\n2,"d\ne",m\n',
        'id\tbio\tgroup\n1\t"a" b\tf\n2\t"c\tm\n',
        'a.id,b.id\n"""1""","""2"""\n"""2""",null\n',
        ",1,2,3\n1,0,2,0\n2,1,0,1\n3,1,,0\n",
        "0 1 0 0\n1 0 1 0\n0 0 0 1\n1 0 0 0\n",
        "1,2,2,3,1\n2,1,3,1,3\n",
        "#x.py\n# GMT Mon Jan  1\n# \n1 2 3\n2 1\n3\n",
        "1: 2 3\n2: 1\n3:\n",
    ],
    "GML": [
        'graph [\n directed 1\n node [ id 1 label "a" group "f" ]\n'
        ' node [ id 2 label "b&amp;" group NAN graphics [ x 1.5 ] ]\n'
        " # note\n edge [ source 1 target 2 weight 2.5 ]\n]\n",
    ],
    "Pajek": [
        '*Vertices 3\n1 "a b" 0.1 0.2 box ic Red\n2 b\n*Arcs\n1 2 3\n*Edges\n2 3 1 [1-3]\n',
        "*Vertices 3\n*Arcslist\n1 2 3\n*Matrix\n0 1 0\n0 0 1\n1 0 0\n",
        "*Vertices 3 1\n*Matrix\n1 1\n",
        '*Network n\n*Vertices 2\n*Arcs :1 "r"\n1: 1 2\n*Partition p\n*Vertices 2\n1\n2\n',
    ],
}
SCRAPS = [
    *(bytes([byte]) for byte in b"\0\n\r\t ,;:|\"'\\#%*[]{}()<>&+-.019\xff"),
    *(text.encode() for text in ("1e999", "nan", "9" * 30, "\u0663", "\u00b2", "\u00a0", "\ufeff")),
    *(text.encode() for text in ("\u2028", '""', "\n\n", "---")),
]
OPTIONS: list[dict[str, Any]] = [
    {"weight_col": 3},
    {"weight_col": "weight"},
    {"header": True},
    {"header": False},
    {"comments": True},
    {"comments": False},
    {"delimiter": "space"},
    {"encoding": "cp1252"},
    {"decimal_ids": "merge"},
    {"undirected": True},
]


class Trial(NamedTuple):
    """How one reading of one file ended: as "read", "refused", or with a fault's traceback."""

    parser: str
    content: bytes
    use: str
    outcome: str


def damaged(content: bytes, rng: random.Random) -> bytes:
    """Cut, insert or copy in a few places."""
    for _ in range(rng.randint(1, 4)):
        start, other = rng.randint(0, len(content)), rng.randint(0, len(content))
        stop = start + rng.choice([0, 0, 1, 1, 1, 5, 20, len(content)])
        scrap = rng.choice([b"", rng.choice(SCRAPS), content[other : other + 12]])
        content = content[:start] + scrap + content[stop:]
    return content


def trials(seed: int, folder: Path) -> Iterator[Trial]:
    """Read damaged files without end: as edges, and as a node table or a list."""
    rng = random.Random(seed)
    path, edges = folder / "damaged", folder / "edges.csv"
    edges.write_text("source,target\n1,2\n2,1\n2,3\n")
    graph = fairwire.read(edges)
    other_uses: dict[str, Callable[[], object]] = {
        "nodes": partial(fairwire.read, edges, nodes=path),
        "a list of nodes": partial(read_nodes, graph, path, "sources"),
        "a list of pairs": partial(read_pairs, graph, path, "candidates"),
    }
    while True:
        # Text has the most rules, and so the most turns.
        parser = rng.choice(["text", *SAMPLES])
        content = damaged(rng.choice(SAMPLES[parser]).encode(), rng)
        path.write_bytes(content)
        options = rng.choice([{}, rng.choice(OPTIONS)])
        outcome = _outcome(partial(fairwire.read, path, **options))
        yield Trial(parser, content, f"edges with {options}", outcome)
        use = rng.choice(list(other_uses))
        yield Trial(parser, content, use, _outcome(other_uses[use]))


def _outcome(read: Callable[[], object]) -> str:
    try:
        read()
    except fairwire.InputError:
        return "refused"
    except KeyboardInterrupt:
        raise
    except BaseException:  # a panic in Polars is no Exception
        return traceback.format_exc()
    return "read"


@click.command(help=__doc__)
@click.option("--seed", default=0, show_default=True)
@click.option("--seconds", default=60.0, show_default=True, help="Stop after this long.")
@click.option("--trials", "most", type=int, help="Or after this many readings.")
def main(seed: int, seconds: float, most: int | None) -> None:
    """Run the trials, and print the faults and the counts."""
    logging.getLogger("fairwire").setLevel(logging.ERROR)
    end = time.monotonic() + seconds
    counts: Counter[tuple[str, str]] = Counter()
    places: set[str] = set()
    with TemporaryDirectory() as folder:
        for parser, content, use, outcome in islice(trials(seed, Path(folder)), most):
            is_fault = outcome not in ("read", "refused")
            counts[parser, "faults" if is_fault else outcome] += 1
            place = "".join(line for line in outcome.splitlines() if line.startswith("  File"))
            if is_fault and place not in places:
                places.add(place)
                click.echo(f"{content!r}, read as {use}:\n{outcome}")
            if time.monotonic() > end:
                break
    for parser in SAMPLES:
        ends = (f"{counts[parser, kind]:,} {kind}" for kind in ("read", "refused", "faults"))
        click.echo(f"{parser}: {', '.join(ends)}")
    raise SystemExit(1 if places else 0)


if __name__ == "__main__":
    main()
