"""Everything that is wrong with the input is collected, so that one run reports it all."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from tdabc_cli.errors import InputError
from tdabc_cli.wording import counted

MAX_SHOWN_PER_SOURCE = 25
_FEW = 3  # so many faults with one cause are each shown


class Place(NamedTuple):
    """Where a value was written: a file, a sheet or a command-line option, and the line if it has lines."""

    source: str
    line: int | None = None
    unit: str = "line"  # what `line` counts; a layer has features

    def __str__(self) -> str:
        return self.source if self.line is None else f"{self.source}, {self.unit} {self.line}"


@dataclass
class _Cause:
    first: list[tuple[Place, str]] = field(default_factory=list)
    count: int = 0

    def shown(self) -> list[tuple[Place, str]]:
        if self.count <= _FEW:
            return self.first
        (place, problem), (second, _), *_ = self.first
        where = "" if second.line is None else f", next on {second.unit} {second.line}"
        return [(place, f"{problem} (and {self.count - 1:,} more like it{where})")]


class Faults:
    """The faults and notices of one reading. A reader records a fault and goes on with what it can."""

    def __init__(self) -> None:
        self.notices: list[str] = []
        self.cautions: list[str] = []
        self._repeats = 0
        self._counts: Counter[str] = Counter()
        self._causes: dict[str, dict[str, _Cause]] = {}
        self._advice: list[str] = []

    @property
    def count(self) -> int:
        """Count the faults so far, shown or not."""
        return self._counts.total() + self._repeats

    def add(self, place: Place, problem: str, cause: str | None = None) -> None:
        """Record a fault. `problem` names the value and, after a semicolon, the remedy.

        Many faults of one source with the same `cause`, or else the same problem, are reported once.
        """
        self._counts[place.source] += 1
        causes, cause = self._causes.setdefault(place.source, {}), cause or problem
        if cause in causes or len(causes) < MAX_SHOWN_PER_SOURCE:
            alike = causes.setdefault(cause, _Cause())
            if (place, problem) in alike.first:
                self._counts[place.source] -= 1
                self._repeats += 1
                return
            alike.count += 1
            if len(alike.first) < _FEW:
                alike.first.append((place, problem))

    def advise(self, advice: str) -> None:
        """Record a last line for the error, which says what may cure several faults at once."""
        self._advice.append(advice)

    def notice(self, place: Place, remark: str) -> None:
        """Record a remark that does not stop the reading."""
        self.notices.append(f"{place}: {remark}")

    def caution(self, place: Place, doubt: str) -> None:
        """Record a doubtful reading, naming the value and what settles it. Results carry it with them."""
        self.cautions.append(f"{place}: {doubt}")

    def error(self) -> InputError:
        """Return one error that lists the faults, by source and then by line."""
        lines = []
        for source, causes in self._causes.items():
            shown = [fault for cause in causes.values() for fault in cause.shown()]
            lines += [f"{place}: {problem}" for place, problem in sorted(shown, key=lambda f: f[0].line or 0)]
            if hidden := self._counts[source] - sum(cause.count for cause in causes.values()):
                lines.append(f"{source}: and {counted(hidden, 'more fault')}")
        return InputError(*lines, *self._advice)

    def raise_if_any(self) -> None:
        """Raise `error()` if any fault was recorded."""
        if self.count:
            raise self.error()
