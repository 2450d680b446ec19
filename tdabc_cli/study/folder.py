"""In a study's folder, study.json says what is studied, and replicates/ holds a JSON file for each."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path

from tdabc_cli import __version__
from tdabc_cli.config import Config
from tdabc_cli.errors import InputError
from tdabc_cli.models.kinds import restore_config
from tdabc_cli.store.chain import reading
from tdabc_cli.store.files import replace_file
from tdabc_cli.store.locks import sole_writer
from tdabc_cli.store.record import FORMAT, check_format, settings_of

Truth = dict[str, float]


@dataclass(frozen=True)
class StudyDesign:
    """A design gives the config to fit, and the true values from which to simulate."""

    config: Config
    truth: Truth | None  # None: drawn from the priors for each replicate


@dataclass(frozen=True)
class Replicate:
    """A replicate holds the result of fitting one simulated data set, or the reason that it failed."""

    number: int
    parameters: dict[str, dict[str, float]] = field(default_factory=dict)  # by name, then by statistic
    converged: bool = False
    failure: str | None = None


class StudyFolder:
    """This reads and writes one study's files."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._head = path / "study.json"
        self._replicates = path / "replicates"

    def exists(self) -> bool:
        """Say whether a study has begun here."""
        return self._head.is_file()

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the folder as its only writer, after checking that it can take a study."""
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file. Name a folder for the study.")
        if not self.exists() and any(self._replicates.glob("*")):
            raise InputError(f"{self.path} has replicates but no study.json. Choose another folder.")
        with sole_writer(self.path, str(self.path), ".tdabc.lock"):
            yield

    def begin(self, design: StudyDesign) -> None:
        """Write study.json, with the design's settings and data."""
        self._replicates.mkdir(exist_ok=True)
        config = {"config": settings_of(design.config), "data": design.config.model.data()}
        head = {"format": FORMAT, "version": __version__, "truth": design.truth, **config}
        replace_file(self._head, json.dumps(head).encode())

    def design(self) -> StudyDesign:
        """Read the design back from study.json."""
        if not self.exists():
            raise InputError(f"{self.path} is not a study's folder: it has no study.json.")
        with reading(self._head, "Restore it, or start the study in another folder."):
            head = json.loads(self._head.read_bytes())
            check_format(self.path, head["format"])
            return StudyDesign(restore_config(head["config"], head["data"]), head["truth"])

    def save(self, replicate: Replicate) -> None:
        """Write one replicate's file, whole or not at all."""
        self._replicates.mkdir(exist_ok=True)
        path = self._replicates / f"{replicate.number:06d}.json"
        replace_file(path, json.dumps(asdict(replicate)).encode())

    def replicates(self) -> list[Replicate]:
        """Read every saved replicate, in the order of the files' names."""
        found = []
        # Not "000001 2.json" and the like, which are a sync client's copies.
        for path in sorted(self._replicates.glob("[0-9]" * 6 + ".json")):
            with reading(path, "Delete it, and the study will do that replicate again."):
                found.append(Replicate(**json.loads(path.read_bytes())))
        return found
