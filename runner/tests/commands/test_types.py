"""`qap solve` for two graphs with node types, and its margins, and for a ring."""

import json


def test_types_are_kept_and_margins_are_shown_and_saved(qap, tmp_path):
    files = {
        "a.csv": "from,to\nhub,x\nhub,y\nhub,z\n",
        "b.csv": "from,to\nH,p\nH,q\nH,r\n",
        "ta.csv": "node,type\nhub,gene\nx,gene\ny,drug\nz,drug\n",
        "tb.csv": "node,type\nH,gene\np,drug\nq,drug\nr,drug\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    a, b, ta, tb, saved = (tmp_path / name for name in (*files, "match.csv"))
    problem = "--flow", a, "--distance", b, "--maximize", "--types", ta, tb
    found = json.loads(qap("solve", *problem, "--workers", 1, "--json", "-o", saved).stdout)
    assert (found["cost"], found["assignment"]["hub"], found["assignment"]["x"]) == (2, "H", None)
    assert found["margins"] == [2, 0, 0, 0]
    assert saved.read_text().splitlines()[:3] == ["facility,location,margin", "hub,H,2", "x,,"]
    assert "Value: 2" in qap("check", *problem, saved).stdout
    assert "2 of 3 pairs have none" in qap("solve", *problem, "--workers", 1).stdout
    qap("convert", *problem, "--output", tmp_path / "plain")
    written = (tmp_path / "plain" / "location_types.csv").read_text()
    assert written.split() == ["node,type", "H,0", "p,1", "q,1", "r,1"]


def test_a_ring_makes_a_tour(qap, tmp_path):
    (tmp_path / "km.txt").write_text("0 1 9 2\n1 0 3 9\n9 3 0 4\n2 9 4 0\n")
    arguments = "--flow", tmp_path / "km.txt", "--distance", "ring:4", "--workers", 1, "--json"
    assert json.loads(qap("solve", *arguments).stdout)["cost"] == 10
