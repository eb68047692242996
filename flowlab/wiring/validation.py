"""Checks part of a document against a pydantic model, and words what is wrong with its line and a suggestion."""

from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from flowlab.core.errors import GraphError, suggest
from flowlab.wiring.yaml_file import Document, KeyPath

MOST_FAULTS = 20  # more mean that this is another kind of file

Model = TypeVar("Model", bound=BaseModel)


def validate(model: type[Model], data: Any, document: Document, path: KeyPath, what: str) -> Model:
    """`what` names the model's keys in a message: "setting", say."""
    try:
        return model.model_validate(_over_defaults(model, data))
    except ValidationError as error:
        lines = []
        for problem in error.errors()[:MOST_FAULTS]:
            where = problem["loc"]
            name = ".".join(map(str, where))
            if problem["type"] == "extra_forbidden":
                text = f"unknown {what} '{where[-1]}'. {suggest(str(where[-1]), _keys_at(model, where[:-1]))}"
            elif problem["type"] == "missing":
                text = f"'{name}' is missing. Add it."
            else:
                cause = cause_of(problem)
                text = f"'{name}' cannot be {problem['input']!r:.60}. {cause}." if name else f"{cause}."
            lines.append(f"{document.place_of_group(*path, *where)}: {text}")
        if (more := error.error_count() - MOST_FAULTS) > 0:
            lines.append(f"And {more} more.")
        raise GraphError("\n".join(lines)) from None


def cause_of(problem: ErrorDetails) -> str:
    """Why pydantic refused a value, as a sentence without its full stop."""
    cause = problem["msg"].removeprefix("Value error, ").split(" or instance of")[0]
    return cause.replace("Input should", "It should").replace("valid dictionary", "set of 'key: value'")


def _over_defaults(model: type[BaseModel], data: Any) -> Any:
    """A group of settings that is given in part keeps the rest of the defaults that its owner chose for it."""
    if not isinstance(data, dict):
        return data
    filled = dict(data)
    for key, item in model.model_fields.items():
        if isinstance(item.default, BaseModel) and isinstance(data.get(key), dict):
            filled[key] = dict(item.default) | _over_defaults(type(item.default), data[key])
    return filled


def _keys_at(annotation: Any, path: KeyPath) -> list[str]:
    if not (isinstance(annotation, type) and issubclass(annotation, BaseModel)):
        inner = [part for part in get_args(annotation) if part not in (str, type(None), Ellipsis)]
        is_optional = type(None) in get_args(annotation)
        return _keys_at(inner[0], path if is_optional else path[1:]) if inner else []
    if not path:
        return [item.alias or name for name, item in annotation.model_fields.items()]
    item = annotation.model_fields.get(str(path[0]))
    return _keys_at(item.annotation, path[1:]) if item else []
