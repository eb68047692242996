"""Writes docs/parameters.md and docs/nodes.md from the nodes themselves. Run it as `make docs`."""

import ast
import inspect
import json
import re
import textwrap
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from pkgutil import resolve_name
from typing import Literal, get_args, get_origin

from pydantic import BaseModel

from flowlab.api import plan_for
from flowlab.archive.format import TABLE_TOPICS
from flowlab.core.parameters import RowsIn
from flowlab.core.ports import Input, Output
from flowlab.core.records import columns_of
from flowlab.core.summaries import PhaseSummary
from flowlab.nodes import BUILTIN
from flowlab.nodes.measure_definitions import DEFINITIONS
from flowlab.wiring.plan import Plan, Stream

DOCS = Path(__file__).parent.parent / "docs"
MADE_BY = "<!-- Made from the nodes by `make docs`. -->\n"

PARAMETERS_INTRODUCTION = """# Parameters

This page defines every column of a session's tables. [Methods](methods/README.md) tells how the values are measured,
and the [glossary](glossary.md#qualities) what each quality means. An empty cell means that the value is not known.

Every table begins with `time`, in seconds from the first sample. For a beat that is its R peak, or without a usable ECG
the foot of its pulse. A code that begins with `t_` is such a time too. The unit `1` marks a ratio, and `a.u.` stands
for the recording's own, arbitrary unit. The headings are the [topics](stream.md) under which the values are published.

"""
NODES_INTRODUCTION = """# Node reference

These are the steps of the analysis, by the types that a [graph](graph.md) can name. To change a setting, put the name
that its node has in the default graph in front, as in `--set blp.weak_below=20`. A default of `null` means that the
setting is off until you give it, and `null` turns it off again. *In* and *Out* matter only if you write a graph; inputs
in brackets are optional.
"""
# What each topic holds, in a few words.
SUBJECTS = {
    "trigger": "The beat's interval and heart rate",
    "result/rhythm": "The rhythm, and premature beats",
    "result/ecg": "The ECG's waves and intervals",
    "result/segments": "The impedances of abdomen, thigh and calf",
    "result/icg": "The impedance cardiogram and the systolic time intervals",
    "result/nir": "The light pulse",
    "result/nir_foot": "The light pulse at a second site",
    "result/breathing": "Breathing, at each beat",
    "result/blp": "The finger or arterial pressure",
    "result/haemodynamics": "Stroke volume, output and resistance by four formulas",
    "result/flow_model": "Stroke volume, output and resistance by the three-element model",
    "result/warning": "The early warning of a faint",
    "event": "Marks, phases, prompts and remarks",
    "result/pressure_state": "Each change in the state of the pressure signal",
    "result/trigger/ecg_state": "Each change in the state of the ECG",
    "result/cycle": "Each inflation and deflation of the arm cuff",
    "cuff": "The arm cuff's readings, one for each cycle and method",
    "breath": "Each breath, at the end of its inspiration",
    "result/aortic": "The central pressure, estimated from the arm cuff",
    "phase": "The start of each phase",
    "alarm": "Each alarm that is raised or cleared",
    "result/autonomic": "Variability and baroreflex sensitivity, in a sliding window",
    "result/pauses": "Each asystole",
    "phase_summary": "The averages of each phase",
    "finding": "The orthostatic criteria and the class of a faint",
    "measure": "The tests' figures, which are [listed below](#the-rows-of-measurescsv)",
}


def table(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join("| " + " | ".join(" ".join(c.split()).replace("|", "\\|") for c in row) + " |\n" for row in lines)


def anchor(topic: str) -> str:
    return f"[`{topic}`](#{topic.replace('/', '')})"


def file_of(stream: Stream, plan: Plan) -> str:
    """The table that has the stream's columns, if any."""
    if set(plan.beat_columns).issuperset(stream.columns):
        return "beats.csv"
    return next((f"{name}.csv" for name, topic in TABLE_TOPICS.items() if topic == stream.topic), "")


def columns_section(stream: Stream, earlier: list[Stream]) -> str:
    """Columns that repeat the whole of an earlier topic become a link to it."""
    text = f"\n### `{stream.topic}`\n\n{SUBJECTS[stream.topic]}.\n\n"
    plain = [column.code.removesuffix(stream.suffix) for column in stream.columns]
    for other in earlier:
        if stream.suffix and plain == [column.code for column in other.columns]:
            return text + f"It has the columns of {anchor(other.topic)}, each with `{stream.suffix}` at its end.\n"
    repeated = [other for other in earlier if set(other.columns) < set(stream.columns)]
    own = [column for column in stream.columns if not any(column in other.columns for other in repeated)]
    text += table(["Code", "Unit", "Definition"], [[f"`{c.code}`", c.unit, c.meaning] for c in own])
    for other in repeated:
        text += f"\nIt also has the columns of {anchor(other.topic)}.\n"
    return text


def parameters() -> str:
    plan = plan_for(None)[0]
    by_topic = {stream.topic: stream for stream in plan.streams.values() if stream.columns and stream.topic != "row"}
    per_beat = [stream for stream in by_topic.values() if file_of(stream, plan) == "beats.csv"]
    others = [stream for stream in by_topic.values() if stream not in per_beat]
    others.sort(key=lambda stream: not file_of(stream, plan))
    contents = [[SUBJECTS[s.topic], anchor(s.topic), file_of(s, plan) or "The archive"] for s in (*per_beat, *others)]
    text = MADE_BY + PARAMETERS_INTRODUCTION + table(["What", "Topic", "Found in"], contents)
    text += "\n## For each beat: the columns of beats.csv\n\nThe last column, `phase`, names the beat's phase.\n"
    for index, stream in enumerate(per_beat):
        text += columns_section(stream, per_beat[:index])
    text += "\n## Other records\n\nThose that fill no table are read [in Python](python.md#reading-a-session).\n"
    for stream in others:
        if stream.topic != PhaseSummary.topic:
            text += columns_section(stream, [])
            continue
        text += columns_section(replace(stream, columns=columns_of(PhaseSummary)), others)
        text += (
            "\nFor each number of beats.csv that is not a time, it has the average under the same code, and the change "
            "from the baseline with `d_` in front.\n"
        )
    return text + measures()


def measures() -> str:
    """A measure that is given at every step of time is listed once."""
    text = "\n## The rows of measures.csv\n\nA `flag` is 1 for yes and 0 for no.\n"
    for test, definitions in DEFINITIONS.items():
        rows: dict[str, list[str]] = {}
        for name, (unit, meaning) in definitions.items():
            if (general := re.sub(r"(?<=_change_)\d+", "N", name)) != name:
                meaning = re.sub(r"\d+ s$", "N = 10, 20 … 180 s", meaning)
            rows[general] = [f"`{general}`", unit, meaning]
        text += f"\n### Test `{test}`\n\n" + table(["Measure", "Unit", "Definition"], list(rows.values()))
    return text


def meaning(model: type[BaseModel], name: str) -> str:
    """The text under a setting, here or in a base class. pydantic could read it, but would do so at every start."""
    for base in (base for base in model.__mro__ if base.__module__.startswith("flowlab.")):
        (definition,) = ast.parse(textwrap.dedent(inspect.getsource(base))).body
        for field, text in pairwise(definition.body):
            if isinstance(field, ast.AnnAssign) and field.target.id == name and isinstance(text, ast.Expr):
                return inspect.cleandoc(text.value.value)
    return ""


def settings_rows(model: type[BaseModel], defaults: BaseModel | None = None, prefix: str = "") -> Iterator[list[str]]:
    for name, field in model.model_fields.items():
        default = getattr(defaults, name) if defaults else field.default
        if isinstance(default, BaseModel):
            yield from settings_rows(type(default), default, f"{prefix}{name}.")
        else:
            shown = "required" if field.is_required() else f"`{json.dumps(default, default=str)}`"
            yield [f"`{prefix}{name}`", shown, with_choices(meaning(model, name), field.annotation)]


def with_choices(text: str, annotation: object) -> str:
    """Add the words that a setting may be, unless its description names them all."""
    choices = get_args(annotation) if get_origin(annotation) is Literal else ()
    if all(str(choice) in text for choice in choices):
        return text
    return f"{text} One of {', '.join(f'`{choice}`' for choice in choices)}."


def nodes() -> str:
    text, in_default = MADE_BY + NODES_INTRODUCTION, plan_for(None)[0].graph["nodes"]
    for name, path in BUILTIN.items():
        node = resolve_name(path)
        ports = [(key, port) for key, port in node.ports().items() if not isinstance(port, RowsIn)]
        inputs = [f"[`{key}`]" if port.optional else f"`{key}`" for key, port in ports if isinstance(port, Input)]
        outputs = [f"`{key}`" for key, port in ports if isinstance(port, Output)]
        summary = inspect.cleandoc(node.__doc__).split("\n\n")[0]
        names = " and ".join(f"`{key}`" for key, entry in in_default.items() if entry["type"] == name)
        use = f"In the default graph it is {names}." if names else "It is not in the default graph."
        text += f"\n## {name}\n\n{summary} {use}\n\nIn: {', '.join(inputs)}. Out: {', '.join(outputs)}.\n"
        if node.Settings.model_fields and name != "Alarms":
            text += "\n" + table(["Setting", "Default", "Meaning"], list(settings_rows(node.Settings)))
        elif name == "Alarms":
            text += "\nIts settings are under [Alarms](alarms.md).\n"
    return text


PAGES = {"parameters.md": parameters, "nodes.md": nodes}

if __name__ == "__main__":
    for page, write in PAGES.items():
        (DOCS / page).write_text(write(), encoding="utf-8")
