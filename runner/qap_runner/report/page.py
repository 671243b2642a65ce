"""report.html: one file, with its figures, styles and script inside."""

import json
from itertools import count
from typing import Any

import yaml
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from qap_runner.files.snapshot import snapshots_of
from qap_runner.report.chart_types import Chart, Charts
from qap_runner.report.drawing import inline_svg
from qap_runner.report.significance import ALPHA
from qap_runner.report.study import Study, processors
from qap_runner.report.typesetting import Table
from qap_runner.report.wording import gap_text, listed, p_phrase
from qap_runner.results.summary import Results
from qap_runner.text.plain_text import counted


def render_page(study: Study, tables: dict[str, Table], charts: Charts) -> str:
    environment = Environment(
        loader=PackageLoader("qap_runner.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    figures = count()

    def svg(chart: Chart) -> Markup:
        return Markup(inline_svg(chart, study.styles, str(next(figures))))

    environment.filters.update(svg=svg, breakable=_breakable, counted=counted, p=p_phrase)
    return environment.get_template("page.html").render(
        title=" and ".join(study.sources),
        study=study,
        charts=charts,
        tables=tables,
        answer=headline(study),
        warnings=warnings(study),
        notes=_selection_note(study) + study.notes,
        sources=[_source(name, results) for name, results in study.sources.items()],
        alpha=ALPHA,
    )


def headline(study: Study) -> str:
    """The result in a sentence or two."""
    if not study.ranked:
        return "There is no ranking yet: no instance is complete for every heuristic."
    first = [label for label in study.ranked if study.places[label] == 1]
    best, others = study.ranked[0], study.ranked[1:]

    def named(labels: list[str], word: str = "and") -> str:
        return listed([study.shown(label) for label in labels], word)

    mean = gap_text(study.mean_gaps[best].mean())
    where = f"over {len(study.common)} instances" if study.common[1:] else f"on {study.common[0]}"
    if not others:
        return f"{named([best])} has a mean gap of {mean}% {where}."
    verb = "share" if first[1:] else "has"
    text = f"{named(first)} {verb} the lowest mean gap {where}: {mean}%."
    significance = study.significance
    if significance.remark:
        return f"{text} {significance.remark}"
    if (control := study.control) is not None:
        relations = {-1: "significantly better than", 1: "significantly worse than"}
        parts = []
        for outcome in (-1, 1, 0):
            rivals = (label for label in study.ranked if label != control)
            if labels := [h for h in rivals if significance.against_control(h) == outcome]:
                relation = relations.get(outcome, "not significantly different from")
                parts.append(f"{relation} {named(labels, 'and' if outcome else 'or')}")
        return f"{text} The control, {named([control])}, is {'; '.join(parts)}."
    if first[1:]:
        return text
    if ahead := [label for label in others if best in significance.beaten_by(label)]:
        return f"{text} Yet instance by instance it is significantly worse than {named(ahead)}."
    unbeaten = [label for label in others if label not in significance.beaten_by(best)]
    if not unbeaten:
        rest = "every other heuristic" if others[1:] else named(others)
        return f"{text} It is significantly better than {rest}."
    if len(unbeaten) == len(others) > 1:
        return f"{text} It is not significantly better than any other heuristic."
    rest = ", but is better than the rest" if len(unbeaten) < len(others) else ""
    return f"{text} It is not significantly better than {named(unbeaten, 'or')}{rest}."


def warnings(study: Study) -> list[str]:
    """What a reader must know before trusting the ranking."""
    failed, missing = study.total("failed"), study.total("missing")
    found = [doubt.text for doubt in study.doubts]
    if failed:
        found.append(f"{counted(failed, 'start')} failed.")
    if missing:
        found.append(f"The sweep is not finished: {counted(missing, 'start')} still to run.")
    if study.ranked:
        if unranked := study.labels[len(study.ranked) :]:
            found.append(f"Not ranked, with no complete instance: {listed(unranked)}.")
        left_out = [name for name in study.instances if name not in study.common]
        no_gap = [n for n in left_out if all(study.is_complete(h, n) for h in study.ranked)]
        if incomplete := [name for name in left_out if name not in no_gap]:
            found.append(
                "Left out of the ranking, as not every heuristic completed them: "
                f"{listed(incomplete)}."
            )
        if no_gap:
            found.append(
                "Left out of the ranking, as a cost above a reference of 0 has no gap: "
                f"{listed(no_gap)}."
            )
    if not study.published and any(r.manifest.get("published") for r in study.sources.values()):
        found.append("The published gaps name none of these instances.")
    return found


def _selection_note(study: Study) -> list[str]:
    if len(study.stored) == len(study.all_pairs):
        return []
    labels, names = (len(set(side)) for side in zip(*study.all_pairs, strict=True))
    return [
        f"A selection: {len(study.entries)} of {counted(labels, 'heuristic')} and "
        f"{len(study.instances)} of {counted(names, 'instance')}. The references are those of all "
        "the results."
    ]


def _breakable(text: str) -> Markup:
    """Lets a long label wrap after its underscores and commas, in a narrow column."""
    escaped = str(escape(text))
    for mark in "_,=":
        escaped = escaped.replace(mark, f"{mark}<wbr>")
    return Markup(escaped)


def _source(name: str, results: Results) -> dict[str, Any]:
    def in_line(values: dict[str, Any], form: str) -> str:
        return ", ".join(form.format(*item) for item in values.items() if item[1] is not None)

    def environment(run: dict[str, Any]) -> dict[str, str]:
        return {
            "Commit": run["git_commit"] or "not in a git checkout",
            "Versions": in_line(run["versions"], "{} {}"),
            "Hardware": in_line(run["hardware"], "{}: {}"),
        }

    manifest = results.manifest
    config = json.loads(json.dumps(manifest["config"]))  # without shared parts, so no YAML anchors
    facts = {
        "Experiment": in_line(
            {key: value for key, value in config.items() if not isinstance(value, list | dict)},
            "{}: {}",
        ),
        **environment(manifest),
    }
    if (used := processors(results)) - {manifest["hardware"]["processor"]}:
        facts["Starts ran on"] = "; ".join(sorted(used))
    for number, run in enumerate(manifest["earlier_runs"], 1):
        now = environment(manifest)
        changes = (
            f"{term}: {fact}" for term, fact in environment(run).items() if fact != now[term]
        )
        facts[f"Earlier run {number}"] = ". ".join(changes)
    text = yaml.safe_dump(
        config, sort_keys=False, allow_unicode=True, default_flow_style=None, width=10_000
    )
    configs = [(f"The config as it ran: {one.config}", one.text) for one in snapshots_of(manifest)]
    title = "All settings, with defaults and checksums (a record, and no config to run)"
    return {"name": name, "facts": facts, "texts": [*configs, (title, text)]}
