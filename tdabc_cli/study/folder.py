"""A study's folder: study.json says what is studied, and replicates/ holds one JSON file for each."""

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
from tdabc_cli.store.files import replace_file, sole_writer
from tdabc_cli.store.record import FORMAT, check_format, settings_of

Truth = dict[str, float]


@dataclass(frozen=True)
class StudyDesign:
    config: Config
    truth: Truth | None  # None: drawn from the priors for each replicate


@dataclass(frozen=True)
class Replicate:
    number: int
    parameters: dict[str, dict[str, float]] = field(default_factory=dict)  # by name, then by figure
    converged: bool = False
    failure: str | None = None


class StudyFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._head = path / "study.json"
        self._replicates = path / "replicates"

    def exists(self) -> bool:
        return self._head.is_file()

    @contextmanager
    def locked(self) -> Iterator[None]:
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file. Name a folder for the study.")
        if not self.exists() and any(self._replicates.glob("*")):
            raise InputError(f"{self.path} has replicates but no study.json. Choose another folder.")
        with sole_writer(self.path, str(self.path)):
            yield

    def begin(self, design: StudyDesign) -> None:
        self._replicates.mkdir(exist_ok=True)
        config = {"config": settings_of(design.config), "data": design.config.model.data()}
        head = {"format": FORMAT, "version": __version__, "truth": design.truth, **config}
        replace_file(self._head, json.dumps(head).encode())

    def design(self) -> StudyDesign:
        if not self.exists():
            raise InputError(f"{self.path} is not a study's folder: it has no study.json.")
        with reading(self._head, "Restore it, or start the study in another folder."):
            head = json.loads(self._head.read_bytes())
            check_format(self.path, head["format"])
            return StudyDesign(restore_config(head["config"], head["data"]), head["truth"])

    def save(self, replicate: Replicate) -> None:
        self._replicates.mkdir(exist_ok=True)
        replace_file(
            self._replicates / f"{replicate.number:06d}.json", json.dumps(asdict(replicate)).encode()
        )

    def replicates(self) -> list[Replicate]:
        found = []
        for path in sorted(self._replicates.glob("[0-9]*.json")):
            with reading(path, "Delete it, and the study will do that replicate again."):
                found.append(Replicate(**json.loads(path.read_bytes())))
        return found
