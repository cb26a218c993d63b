"""What the sites of one run share."""

from dataclasses import dataclass, field

from twin.forecast import Recorded
from twin.language.draw import Draw, Valuer
from twin.ledger.books import Ledger
from twin.numerics.faults import Faults
from twin.numerics.lanes import Array, Lanes, Mask, most
from twin.numerics.span import Grid
from twin.numerics.streams import CountedStream, Source, Stream
from twin.timing.clock import Clock
from twin.timing.cycles import Cycles


@dataclass(eq=False)
class World:
    """Lanes run through the `replications` of the first of the `policies`, then of the second, and so on.

    `recorded` is demand to replay. A `lasting` run is for a search: what could not go on for ever
    is infeasible in it. A `detailed` one posts more, and in a `staggered` one cycles or runs begin at times
    that differ by lane. Wright's curve counts the activity `output`.
    `error` estimates the stepping error, and `steepest` is in e-foldings a tick.
    """

    clock: Clock
    cycles: Cycles
    ledger: Ledger
    faults: Faults
    grid: Grid
    seed: int
    policies: int
    replications: range
    day: float
    cyclic: bool
    random: bool
    time_passes: bool
    lasting: bool
    detailed: bool
    staggered: bool
    output: str
    recorded: Recorded | None = None
    error: Lanes = 0.0
    steepest: Lanes = 0.0
    steps: int = 0
    notes: dict[str, None] = field(default_factory=dict)
    _streams: dict[str, CountedStream] = field(default_factory=dict)

    @property
    def left_by_luck(self) -> bool:
        """Whether chance set this cycle's opening stock, so that a plan's miss is no mistake."""
        return self.cyclic and (self.random or self.recorded is not None) and self.cycles.current.number > 0

    def note_error(self, error: Lanes) -> None:
        self.error = most(self.error, error)

    def source(self, name: str, site: int) -> Source:
        """Numbers for what all lanes draw at the same moments."""
        if site == 0 and not self.cyclic:
            return Source(Stream(self.seed, name, self.replications), self.policies)
        return Source(CountedStream(self.seed, f"{name} {site}", self.replications), self.policies)

    def uniform(self, name: str, lanes: Mask) -> Array:
        """A number for each lane, from a stream in which only `lanes` move on."""
        if name not in self._streams:
            self._streams[name] = CountedStream(self.seed, name, self.replications)
        return self._streams[name].next(lanes, self.policies)

    def draw(self, draw: Draw, value: Valuer, name: str, lanes: Mask) -> Lanes:
        if not draw.is_random or (self.clock.calm and not self.clock.foresees):
            return draw.expected(value)
        return draw.sample(value, self.uniform(name, lanes & (not self.clock.foresees)), self.faults)
