"""A place where a published model and the warehouse part."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Finding:
    code: str
    message: str
    numbers: dict[str, float] = field(default_factory=dict)
