"""Field types shared by the file formats, and pydantic's findings put in a user's words."""

import re
import reprlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Annotated, Any, TypeVar, get_args

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationError,
    model_validator,
)
from pydantic_core import PydanticCustomError

from hybrid_relief.problem.calendar import minutes_after_midnight
from hybrid_relief.problem.errors import InputError, Place, Problem, suggest

LARGEST_NUMBER = 1e12
LATEST_MINUTE = 1e7  # some twenty years
_DATE = r"\d{4}-\d\d-\d\d"


def as_id(value: Any) -> Any:
    """Return a whole number as text, so that 7, 7.0 and "7" are the same id."""
    if type(value) is str:
        return value
    value = _whole_as_int(value)
    return str(value) if type(value) is int else value


def _whole_as_int(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


Id = Annotated[str, Field(min_length=1), BeforeValidator(as_id)]
# Any constraint makes pydantic refuse broken Unicode, which could not be written out again.
Text = Annotated[str, Field(min_length=0), BeforeValidator(as_id)]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Amount = Annotated[Number, Field(ge=0, le=LARGEST_NUMBER)]
Positive = Annotated[Number, Field(gt=0, le=LARGEST_NUMBER)]
Probability = Annotated[Number, Field(ge=0, le=1)]
Count = Annotated[int, Field(strict=True, ge=0, le=int(LARGEST_NUMBER)), BeforeValidator(_whole_as_int)]


def _as_time_of_day(value: Any) -> str:
    if not isinstance(value, str) or (minutes := minutes_after_midnight(value)) is None:
        raise PydanticCustomError("time_of_day", "is not a time of day")
    return f"{minutes // 60:02}:{minutes % 60:02}"


def _as_date(value: Any) -> str:
    with suppress(ValueError):
        if isinstance(value, str) and re.fullmatch(_DATE, value) and datetime.fromisoformat(value):
            return value
    raise PydanticCustomError("date", "is not a date")


def _as_moment(value: Any) -> float | str:
    if type(value) in (int, float) and 0 <= value <= LATEST_MINUTE:
        return float(value)
    with suppress(ValueError):
        is_text = isinstance(value, str) and re.fullmatch(rf"{_DATE}([ T]\d\d:\d\d(:\d\d)?)?", value)
        if is_text and datetime.fromisoformat(value):
            return value.replace("T", " ")
    raise PydanticCustomError("moment", "is not a moment")


TimeOfDay = Annotated[str, BeforeValidator(_as_time_of_day)]
Date = Annotated[str, BeforeValidator(_as_date)]
# Minutes from the start, or a date with or without a time
Moment = Annotated[float | str, PlainValidator(_as_moment)]


class Record(BaseModel):
    """An immutable part of a file, in which an unknown field is taken for a misspelt one."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _null_means_left_out(cls, data: Any) -> Any:
        return (
            {key: value for key, value in data.items() if value is not None}
            if isinstance(data, dict)
            else data
        )


Model = TypeVar("Model", bound=BaseModel)

_CAUSES = {
    "missing": "is missing. Add it.",
    "greater_than": "{value} is too small. Give a number above {gt:g}.",
    "greater_than_equal": "{value} is too small. Give {ge:g} or more.",
    "less_than_equal": "{value} is too large. Give {le:g} or less.",
    "finite_number": "{value} is not a finite number. Give one.",
    "float_type": "{value} is not a number. Write one without quotes or units, such as 12.5.",
    "int_type": "{value} is not a whole number. Write one without quotes, such as 3.",
    "bool_type": "{value} is neither true nor false. Write one of them, without quotes.",
    "string_type": "{value} is not text. Write it in double quotes.",
    "string_too_short": "is empty. Give it a name.",
    "tuple_type": "{value} is not a list. Write it as [ ... ].",
    "model_type": "{value} is not an object. Write it as {{ ... }}.",
    "dict_type": "{value} is not an object. Write it as {{ ... }}.",
    "time_of_day": '{value} is not a time of day. Write it as "06:30".',
    "date": '{value} is not a date. Write it as "2027-02-01".',
    "moment": '{value} is not a moment. Write "2027-02-03", "2027-02-03 10:00" or minutes from the start.',
    "literal_error": "{value} is not known to this version. Use {expected}, or upgrade hybrid-relief.",
}


def parse(model: type[Model], data: Any, source: str, other_problems: Iterable[str] = ()) -> Model:
    """Build `model` from JSON data, or raise every error in its fields together with `other_problems`."""
    problems: list[str] = []
    try:
        built = model.model_validate(data)
    except ValidationError as error:
        problems = [_explain(model, data, finding) for finding in error.errors()]
    problems.extend(other_problems)
    if problems:
        raise InputError(Problem.of(problem).in_file(source) for problem in problems)
    return built


class JsonPlace(Place):
    """A place in JSON data, named as a person would look for it: `roads row 3 (id 'r3'), length`."""

    def __str__(self) -> str:
        inside = f"{self.sheet} {self.cell}".strip() or "top level"
        return f"{self.file}: {inside}" if self.file else inside


def place(data: Any, *path: str | int) -> JsonPlace:
    """Return the place of a path into JSON data. A list at the top level counts as a sheet."""
    steps = []
    for step in path:
        if isinstance(step, int):
            data = data[step] if isinstance(data, list | tuple) else None
            named = isinstance(data, dict) and "id" in data
            steps.append(f" row {step + 1}" + (f" (id {reprlib.repr(data['id'])})" if named else ""))
        else:
            data = data.get(step) if isinstance(data, dict) else None
            steps.append(f", {step}")
    match path:
        case (str(sheet), int(index), *inside):
            column, words = str(inside[0]) if inside else "", "".join(steps[2:]).lstrip(", ")
            return JsonPlace("", sheet, index + 1, column, steps[1].strip(), words)
    return JsonPlace(column=str(path[0]) if path else "", column_text="".join(steps).lstrip(", "))


def _explain(model: type[BaseModel], data: Any, finding: Any) -> Problem:
    path = finding["loc"]
    if finding["type"] == "extra_forbidden":
        cause = f"is not a known field. {suggest(path[-1], _field_names(model, path[:-1]))}"
    elif path == ("format",) and isinstance(finding["input"], str):
        cause = f"{reprlib.repr(finding['input'])} is text. Write the format's number without quotes."
    elif finding["type"] in _CAUSES:
        value = reprlib.repr(finding["input"])
        cause = _CAUSES[finding["type"]].format(value=value, **finding.get("ctx", {}))
    else:
        cause = f"{finding['msg']}. Correct it."
    return Problem(place(data, *path), cause)


def _field_names(model: Any, path: Sequence[str | int]) -> list[str]:
    for step in path:
        if isinstance(step, str):
            annotation = model.model_fields[step].annotation
            model = (get_args(annotation) or (annotation,))[0]
    return [field.alias or name for name, field in model.model_fields.items()]
