"""Fuzzes the readers: only InputError may come out, within a cap on time and memory.

    pip install atheris
    python runner/tests/fuzz_readers.py CORPUS_FOLDER -max_total_time=600

A file's first byte chooses how the rest is read. What this finds becomes a test.
"""

import json
import sys
import tempfile
import time
import warnings
from contextlib import suppress
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["qap_runner.formats", "qap_runner.instances"]):
    from qap_runner.formats.assignment import read_assignment
    from qap_runner.formats.solution import check_solution
    from qap_runner.instances import resolve_one

from problem_files import DISTANCE, EDGES, FLOW, NAMES, PLACES, labelled, mtx, put, text
from qap_heuristics import Instance
from qap_runner.errors import InputError

CPU_SECONDS, MEGABYTES = 5, 2000
ENTRIES = [
    {"flow": "m", "distance": "grid:30"},
    {"flow": "f", "distance": "m"},
    {"path": "m"},
    {"flow": "f", "sites": "m"},
    {"flow": "f", "distance": "d", "linear": "m"},
    {"flow": "m", "distance": "m", "weights": "A=4,E=3,I=2,O=1,U=0,X=-4", "maximize": True},
    {"flow": "m:1,2,3*4", "distance": "grid:30"},
    {"flow": "m:B2:E5", "sites": "m:x,y"},
    {"flow": "m:format=list,heading=yes,directed=no", "distance": "grid:30"},
    {"flow": "m:row_names=yes", "distance": "grid:30"},
    {"flow": "m:format=metis", "distance": "grid:30"},
    None,  # a solution
]
NAMED = {"f": text(labelled(FLOW, NAMES)), "d": text(labelled(DISTANCE, PLACES))}
SEEDS = [
    NAMED["f"] + "\n" + NAMED["d"],
    text([["from", "to", "trips"], *EDGES]),
    text([["site", "x", "y"], *([name, k, 1] for k, name in enumerate(PLACES))]),
    "4\n" + text(FLOW + DISTANCE, " "),
    json.dumps({"nodes": [0, 1, 2, 3], "links": EDGES, "distance": DISTANCE}),
    f"flow:\n- {FLOW[0]}\n- {FLOW[1]}\n",
    f"F = [{text(FLOW, ' ')}];",
    mtx(FLOW).decode(),
    "4 10\n1 2 3 4\n",
    "3 2 11\n5 2 7\n5 1 7 3 4\n5 2 4\n",
    "4 3\n1 2 7\n2 3 4\n3 4 1\n",
    "c x\np edge 3 2\ne 1 2\na 2 3 4\n",
    '*Vertices 2\n1 "a" 0 1\n2 "b" 1 1\n*Arcs\n1 2 3\n*Edgeslist\n1 2\n*Matrix\n0 1 1 0\n',
    'graph [ directed 1 node [ id 1 label "a" graphics [ x 1 y 2 ] ] edge [ source 1 target 1 ] ]',
    '<graphml><key id="w" attr.name="weight"><default>2</default></key><graph><node id="a"/>'
    '<edge source="a" target="a"><data key="w">7</data></edge></graph></graphml>',
    '<gexf><graph><nodes><node id="a"/></nodes><edges><edge source="a" target="a" weight="2">'
    '<attvalues><attvalue for="0" value="1"/></attvalues></edge></edges></graph></gexf>',
    "% bip positive\n% 2 2 2\n1 2 7 9\n2 1 4 9\n",
    "# Undirected graph\n# Nodes: 3 Edges: 2\n# from to\n1 2\n2 3\n",
    "a b {'weight': 3}\nb c {}\n",
    "DIMENSION: 2\nEDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION\n1 0 0\n2 1.5 3\nEOF\n",
    "DIMENSION: 4\nEDGE_WEIGHT_FORMAT: UPPER_ROW\nEDGE_WEIGHT_SECTION\n1 2 3\n4 5 6\n",
    "set I := a b;\nparam f default 1 (tr) : a b := a 0 . b 2 0;\nparam d := [a,*] b 2;\n"
    "param : x y := a 1 2 b 3 4;",
    "n = 2; U = {a, b};\nf = [| a: b: | a: 0, 1 | b: 1, 0 |];\nd = array2d(U, 1..n, [0, 1, 1, 0]);",
]


def read(data, folder):
    entry, began = ENTRIES[sum(data[:1]) % len(ENTRIES)], time.process_time()
    put(folder, {"m": data[1:]})
    with suppress(InputError):
        if entry:
            assert resolve_one(entry, folder, lambda note: None).understood
        elif read_assignment(folder / "m", NAMES, PLACES, None) is None:
            check_solution(folder / "m", Instance(FLOW, DISTANCE), spare=1)
    assert time.process_time() - began < CPU_SECONDS


if __name__ == "__main__":
    seeds = {
        f"seed-{way}-{k}": chr(way) + seed
        for way in range(len(ENTRIES))
        for k, seed in enumerate(SEEDS)
    }
    put(Path(sys.argv[1]), seeds)
    warnings.simplefilter("error")
    with tempfile.TemporaryDirectory() as scratch:
        put(Path(scratch), NAMED)
        limits = ["-max_len=2500", "-len_control=0", f"-rss_limit_mb={MEGABYTES}"]
        atheris.Setup([*sys.argv, *limits], lambda data: read(data, Path(scratch)))
        atheris.Fuzz()
