"""What the page may ask. It names rows, runs and lines, and never a file."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from peakloom.model.edits import Action

MOST_RUNS_AT_ONCE = 48
Mz = Annotated[float, Field(gt=0, lt=1e5)]
Time = Annotated[float, Field(gt=-1e7, lt=1e7)]  # on the table's clock
Run = Annotated[int, Field(ge=0)]
Words = Annotated[str, Field(max_length=2000)]


class Request(BaseModel):
    model_config = ConfigDict(extra="forbid")


class DetailsRequest(Request):
    feature: str


class TracesRequest(Request):
    """Of a feature, or of any m/z. Without runs, those that show it best."""

    feature: str = ""
    mz: Mz | None = None
    runs: Annotated[list[Run], Field(max_length=MOST_RUNS_AT_ONCE)] = []
    range_s: tuple[Time, Time] | None = None


class WantedEdit(Request):
    action: Action
    feature: str = ""
    mz: Mz | None = None
    run: Run | None = None
    start_s: Time | None = None
    end_s: Time | None = None
    text: Words = ""
    note: Words = ""


class EditsRequest(Request):
    """The lines of one action, which are saved together."""

    edits: Annotated[list[WantedEdit], Field(min_length=1, max_length=10)]


class NamedLine(Request):
    key: str
    line: int = 0


class UndoRequest(Request):
    lines: Annotated[list[NamedLine], Field(min_length=1, max_length=10)]


class DecisionRequest(Request):
    pair: Annotated[int, Field(ge=0)]
    is_match: bool | None  # None takes the decision back.
