"""Values that Typer need not convert. It converts with Pydantic, whose import takes a sixth of a second."""

from collections.abc import Callable
from functools import partial
from typing import Any, get_type_hints

from typer.core import TyperCommand, TyperGroup

_TEXT = (str, str | None, list[str], list[str] | None)


def spare_casts(command: TyperCommand | TyperGroup, context: Any) -> None:
    """Let text and defaults reach the command as they are. All else is converted and checked as usual."""
    types = get_type_hints(command.callback)
    for parameter in command.get_params(context):
        is_text = types.get(parameter.name or "") in _TEXT
        vars(parameter).setdefault(
            "process_value", partial(_value, parameter, parameter.process_value, is_text)
        )


def _value(parameter: Any, cast: Callable[[Any, Any], Any], is_text: bool, context: Any, value: Any) -> Any:
    several = parameter.multiple or parameter.nargs == -1
    absent = value is None and not parameter.required
    text = is_text and value and isinstance(value, list | tuple if several else str)
    usual = type(value) in (int, float) and value == parameter.default
    if not (absent or text or usual):
        return cast(context, value)
    value = () if absent and several else value
    return parameter.callback(context, parameter, value) if parameter.callback else value
