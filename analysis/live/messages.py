"""What the page may ask for."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from twin import limits

MOST_CYCLES = 200
Text = Annotated[str, Field(max_length=limits.SCENARIO_BYTES)]
Word = Annotated[str, Field(max_length=200)]


class _Message(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Work(_Message):
    """A scenario's text, and the sliders that have moved. `first_text` is the text before any editing."""

    name: Word = "scenario"
    text: Text
    first_text: Text | None = None
    changes: dict[Word, int | float | Word | list[float]] = {}
    cycles: Annotated[int, Field(ge=1, le=MOST_CYCLES)] | None = None
    min_fill_rate: float | None = None


class Sales(_Message):
    """What is known of a sales file. `name` gives its kind, and `flags` are the reader's."""

    name: Word
    flags: Annotated[str, Field(max_length=1000)] = ""
    unit_cost: float | None = None
    price: float | None = None
    order_cost: float | None = None
    holding_cost: float | None = None
    shelf_life: int | None = None
    lead_time: int | None = None
    pack: int | None = None
    on_hand: float | None = None
