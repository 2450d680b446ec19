"""Everything that is wrong with the input is collected, so that one run reports it all."""

from collections import Counter
from typing import NamedTuple

from tdabc_cli.errors import InputError
from tdabc_cli.wording import counted

MAX_SHOWN_PER_SOURCE = 25


class Place(NamedTuple):
    """Where a value was written: a file, a sheet or a command-line option, and the line if it has lines."""

    source: str
    line: int | None = None

    def __str__(self) -> str:
        return self.source if self.line is None else f"{self.source}, line {self.line}"


class Faults:
    """The faults and notices of one reading. A reader records a fault and goes on with what it can."""

    def __init__(self) -> None:
        self.notices: list[str] = []
        self.cautions: list[str] = []
        self._counts: Counter[str] = Counter()
        self._shown: dict[str, list[tuple[Place, str]]] = {}

    @property
    def count(self) -> int:
        """Count the faults so far, shown or not."""
        return self._counts.total()

    def add(self, place: Place, problem: str) -> None:
        """Record a fault. `problem` names the value and, after a semicolon, the remedy."""
        self._counts[place.source] += 1
        if self._counts[place.source] <= MAX_SHOWN_PER_SOURCE:
            self._shown.setdefault(place.source, []).append((place, problem))

    def notice(self, place: Place, remark: str) -> None:
        """Record a remark that does not stop the reading."""
        self.notices.append(f"{place}: {remark}")

    def caution(self, place: Place, doubt: str) -> None:
        """Record a doubtful reading, naming the value and what settles it. Results carry it with them."""
        self.cautions.append(f"{place}: {doubt}")

    def error(self) -> InputError:
        """Return one error that lists the faults, by source and then by line."""
        lines = []
        for source, shown in self._shown.items():
            lines += [f"{place}: {problem}" for place, problem in sorted(shown, key=lambda f: f[0].line or 0)]
            if hidden := self._counts[source] - len(shown):
                lines.append(f"{source}: and {counted(hidden, 'more fault')}")
        return InputError(*lines)

    def raise_if_any(self) -> None:
        """Raise `error()` if any fault was recorded."""
        if self.count:
            raise self.error()
