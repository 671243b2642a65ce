"""Results with chosen costs, and a reader of the report's page that shares no code with it."""

import struct
from dataclasses import replace
from html.parser import HTMLParser

from qap_runner.report.charts import charts_of
from qap_runner.report.comparison import merge
from qap_runner.report.page import render_page
from qap_runner.report.selection import select
from qap_runner.report.tables import tables_of
from qap_runner.results.pairs import Pair
from qap_runner.results.summary import Results
from qap_runner.store.queries import StoredStart

AWKWARD = ["<b>x</b>", "a_b&c%", "$1", "$a^$", "_hidden", r"\end{x}|#~", "=1+1", "</script>é"]


def made(costs, known=None, trials=None, starts=1, folder=None, published=None, **run):
    """`costs[label][instance]` lists starts: a cost, an error's text, or [(seconds, cost), ...].

    A start takes one second. The best known cost is 1000, unless `known` has another or None.
    `run` may have the `processor`, the `seed`, and `sizes` by instance.
    """
    processor = run.get("processor", "cpu")
    names = list(dict.fromkeys(name for own in costs.values() for name in own))
    budget = {"seconds": 1.0, "iterations": None, "stop_at": "never"}
    common = {"name": "greedy", "params": {}, "budget": budget, "strategy": "independent"}
    entries = [{"label": label, "starts": starts, **common} for label in costs]
    instances = []
    for name in names:
        cost = (known or {}).get(name, 1000)
        n = run.get("sizes", {}).get(name, 2)
        kind = None if cost is None else "best_known"
        reference = {"best_known": cost, "reference_kind": kind, "lower_bound": None}
        instances.append({"name": name, "n": n, "checksum": name, "is_record": False, **reference})

    def stored(k, start):
        place, origin = (*divmod(k, starts), 0), ("host", processor, 0.0)
        if isinstance(start, str):
            return StoredStart(*place, None, None, None, None, None, *origin, start, None)
        points = start if isinstance(start, list) else [(0.5, start)]
        form = "<dqd" if isinstance(points[-1][1], float) else "<dqq"
        trace = b"".join(struct.pack(form, seconds, 0, cost) for seconds, cost in points)
        return StoredStart(*place, points[-1][1], 1, 1.0, b"\0\0\1\0", trace, *origin, None, None)

    pairs = [
        Pair(
            entry, one, [stored(*x) for x in enumerate(costs[entry["label"]].get(one["name"], []))]
        )
        for one in instances
        for entry in entries
    ]
    trials = trials or max(len(pair.starts) for pair in pairs) // starts
    manifest = {
        "config": {
            "seed": run.get("seed", 0),
            "trials": trials,
            "heuristics": entries,
            "instances": instances,
        },
        "published": published,
        "git_commit": None,
        "versions": {},
        "hardware": {"processor": processor},
        "earlier_runs": [],
    }
    return Results(folder, manifest, pairs)


def study_of(*results, heuristics=None, instances=None, control=None):
    study = merge(results)
    chosen = select(list(study.entries), study.instances, heuristics, instances, control)
    return replace(study, selection=chosen)


def page_of(*results, **selection):
    study = study_of(*results, **selection)
    return render_page(study, tables_of(study), charts_of(study))


class Page(HTMLParser):
    """`tables[id]` has rows of cell texts, with * after a bold one. `texts[id]` has other text."""

    def __init__(self, html):
        super().__init__()
        self.tables, self.texts, self.drawn, self.tags = {}, {}, set(), []
        self._id = self._cell = self._tag = None
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self._tag = tag
        if tag in ("div", "p", "ul", "h2", "figure"):
            self._id = dict(attributes).get("id", self._id)
        elif tag == "tr":
            self.tables.setdefault(self._id, []).append([])
        elif tag in ("td", "th"):
            self._cell = []

    def handle_endtag(self, tag):
        if tag == "b" and self._cell is not None:
            self._cell.append("*")
        elif tag in ("td", "th"):
            self.tables[self._id][-1].append("".join(self._cell).strip())
            self._cell = None

    def handle_data(self, text):
        if self._tag == "text":
            self.drawn.add(text)
        elif self._cell is not None:
            self._cell.append(text)
        else:
            self.texts[self._id] = f"{self.texts.get(self._id, '')} {' '.join(text.split())}"
