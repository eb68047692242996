"""Reads a YAML file so that every value remembers its line."""

import codecs
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import yaml

from flowlab.core.errors import GraphError

MOST_BYTES = 1 << 20
MOST_VALUES = 50_000  # counted with aliases written out, which a few lines can multiply by billions
MOST_DEPTH = 20

KeyPath: TypeAlias = tuple[str | int, ...]


@dataclass
class Document:
    """Plain data, and where each part of it was written."""

    data: dict[str, Any]
    places: dict[KeyPath, str] = field(default_factory=dict)

    def place(self, *path: str | int) -> str:
        while path and path not in self.places:
            path = path[:-1]
        return self.places.get(path, "the graph")

    def place_of_group(self, *path: str | int) -> str:
        """For keys that do not go together. If --set gave any of them, it is likelier at fault than the file."""
        within = (place for key, place in self.places.items() if key[: len(path)] == path)
        return ", ".join(dict.fromkeys(place for place in within if place.startswith("--set"))) or self.place(*path)


def read_yaml(path: Path) -> Document:
    try:
        with path.open("rb") as file:
            raw = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise GraphError(f"{path}: cannot be read: {error.strerror}.") from None
    if len(raw) > MOST_BYTES:
        raise GraphError(f"{path}: larger than the limit of {MOST_BYTES >> 20} MiB.")
    encoding = "utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise GraphError(f"{path}:{line}: this is not UTF-8 text. Save the file as UTF-8.") from None
    return _parse(text, str(path))


def parse_value(text: str) -> Any:
    """A value typed on the command line, read as a file would read it."""
    try:
        return _parse(f"value: {text}", "").data["value"]
    except GraphError:
        return text.encode(errors="replace").decode()  # a terminal in another encoding gives bytes that are no letters


class _Loader(yaml.SafeLoader):
    """Gives up at the limit, and not only once it has parsed the whole text."""

    values = 0

    def compose_node(self, parent: yaml.Node | None, index: Any) -> yaml.Node | None:
        self.values += 1
        if self.values > 2 * MOST_VALUES:  # keys count too
            raise _too_large(self.name)
        return super().compose_node(parent, index)


def _too_large(name: str) -> GraphError:
    return GraphError(f"{name}: more than {MOST_VALUES} values or {MOST_DEPTH} levels, with aliases written out.")


def _parse(text: str, name: str) -> Document:
    document = Document({}, {(): name})
    try:
        loader = _Loader(text)
        loader.name = name
        root = loader.get_single_node()
        if not isinstance(root, yaml.MappingNode):
            cause = "the file is empty" if root is None else "expected lines of the form 'key: value'"
            raise GraphError(f"{name}:1: {cause}.")
        document.data = _build(loader, root, (), document)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        hint = " Indent with spaces, not tabs." if "'\\t'" in str(error.problem) else ""
        raise GraphError(f"{name}:{mark.line + 1 if mark else 1}: not valid YAML: {error.problem}.{hint}") from None
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        raise GraphError(f"{name}: not valid YAML: {str(error).splitlines()[0]}.") from None
    return document


def _build(loader: yaml.SafeLoader, node: yaml.Node, path: KeyPath, document: Document) -> Any:
    name = document.places[()]
    if len(document.places) > MOST_VALUES or len(path) > MOST_DEPTH:
        raise _too_large(name)
    if isinstance(node, yaml.SequenceNode):
        document.places.update({(*path, i): f"{name}:{item.start_mark.line + 1}" for i, item in enumerate(node.value)})
        return [_build(loader, item, (*path, i), document) for i, item in enumerate(node.value)]
    if not isinstance(node, yaml.MappingNode):
        return _scalar(loader, node, name)
    mapping: dict[str, Any] = {}
    for key_node, value_node in node.value:
        place = f"{name}:{key_node.start_mark.line + 1}"
        if not isinstance(key_node, yaml.ScalarNode):
            raise GraphError(f"{place}: a key must be a plain name.")
        key = key_node.value  # as written: YAML would turn `on` and `no` into booleans
        if key in mapping:
            raise GraphError(f"{place}: '{key}' is given twice; the first is at {document.place(*path, key)}.")
        document.places[*path, key] = place
        mapping[key] = _build(loader, value_node, (*path, key), document)
    return mapping


def _scalar(loader: yaml.SafeLoader, node: yaml.Node, name: str) -> Any:
    try:
        value = loader.construct_object(node)
        str(value).encode()  # an endless number or half a letter could be neither shown nor stored
    except (AttributeError, LookupError, ValueError):  # what PyYAML raises for a value that does not fit its type
        kind = node.tag.rpartition(":")[2]
        raise GraphError(f"{name}:{node.start_mark.line + 1}: {node.value!r:.60} is not a valid {kind}.") from None
    return value
