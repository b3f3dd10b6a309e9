"""An output folder belongs to one study, and to one process at a time.

A folder is taken by the first work saved in it, so a command that fails before that leaves no
trace. Three things tell one study from another, each as soon as it is known: the command with its
input files, then the tasks given to the runner, and last the result itself.
"""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from experiments.report.manifest import (
    MANIFEST,
    Manifest,
    write_durably,
    writing_to,
)
from sim.errors import InputError
from sim.files import file_digest

_LOCK, _STAGE, _CHECKPOINTS = ".bumpsim-lock", ".bumpsim-partial", "checkpoints"
_LITTER = {_LOCK, _STAGE, ".DS_Store", "Thumbs.db", "desktop.ini", "lost+found"}
_HELD: dict[Path, OutputFolder] = {}


@contextmanager
def hold(path: str | Path) -> Iterator[OutputFolder]:
    """The folder, locked against other processes. Within one process, holds nest."""
    place = Path(os.path.realpath(path))
    if place not in _HELD:
        _HELD[place] = OutputFolder(Path(path), place)
    folder = _HELD[place]
    folder.holders += 1
    try:
        yield folder
    finally:
        folder.holders -= 1
        if not folder.holders:
            del _HELD[place]
            folder.release()


class OutputFolder:
    """A locked output folder. Get one from ``hold``.

    Attributes:
        name: The path as the user gave it, for messages.
        recognised: Whether the work in hand is known to be this folder's own study.
    """

    def __init__(self, name: Path, path: Path) -> None:
        self.name, self.path, self.stage = name, path, path / _STAGE
        self.holders, self.recognised = 0, False
        self._written_by_tasks: set[str] = set()
        self._lock = FileLock(path / _LOCK, thread_local=False)
        try:
            self._made = [place for place in (path, *path.parents) if not place.exists()]
            self._refuse_foreign()
            path.mkdir(parents=True, exist_ok=True)
            self._lock.acquire(timeout=0)
        except Timeout:
            raise InputError(
                f"{name} is in use by another bumpsim process. Wait, or choose another folder."
            ) from None
        except OSError as error:
            raise InputError(
                f"{name} cannot be an output folder ({error.strerror}). Choose another."
            ) from None
        try:
            self.taken = (path / MANIFEST).exists()
            self.manifest = Manifest.read(name / MANIFEST) if self.taken else Manifest()
        except InputError:
            self._lock.release()
            raise

    def _refuse_foreign(self) -> None:
        if self._made:
            return
        found = sorted(set(os.listdir(self.path)) - _LITTER)
        if MANIFEST in found:
            Manifest.read(self.name / MANIFEST)
        elif found:
            raise InputError(
                f'{self.name} already holds other files, such as "{found[0]}". '
                "Choose a new or empty folder."
            )

    def release(self) -> None:
        shutil.rmtree(self.stage, ignore_errors=True)
        if not self.taken:
            with suppress(OSError):
                (self.path / _LOCK).unlink()
        self._lock.release()
        with suppress(OSError):
            for place in () if self.taken else self._made:
                place.rmdir()

    def admit_command(self, command: str, study: str, *, certain: bool) -> None:
        """``certain`` is False where ``study`` leaves an input out, such as standard input."""
        manifest = self.manifest
        if self.taken and manifest.study != study:
            raise self._another_study()
        self.check_unchanged(*manifest.files)
        manifest.command, manifest.study = command, study
        self.recognised = certain

    def admit_run(self, run: str, *, first: bool) -> Path:
        """The file for a run's checkpoints. A study is known by the ``first`` of its runs."""
        if first and self.taken and run not in self.manifest.runs:
            raise self._another_study()
        for name, digest in self.manifest.inputs.items() if first else ():
            if file_digest(file := os.path.normpath(self.path / name)) != digest:
                raise InputError(
                    f"{self.name} holds a study that read {file}, which has changed or moved. "
                    "Choose another folder, or delete that one."
                )
        self.manifest.runs[run] = False
        return self.path / _CHECKPOINTS / f"{run}.jsonl"

    def note_inputs(self, files: Mapping[str, bool]) -> bool:
        """Note the files that tasks have read, and say whether the manifest has changed.

        Args:
            files: The paths opened, each with whether it was written. Then it is no input.
        """
        inputs, before = self.manifest.inputs, dict(self.manifest.inputs)
        for path, written in files.items():
            name = path
            with suppress(ValueError):  # it is on another drive
                name = os.path.relpath(path, self.path)
            if written:
                self._written_by_tasks.add(name)
                inputs.pop(name, None)
            elif name not in inputs and name not in self._written_by_tasks:
                inputs[name] = file_digest(path)
        return inputs != before

    def admit_result(self, result: str) -> None:
        manifest = self.manifest
        if self.taken and not self.recognised:
            # Without a result the folder holds runs. Another result must not bury a stopped one.
            ended = all(manifest.runs.values()) or self.holders > 1
            if not (manifest.result == result if manifest.result else ended):
                raise self._another_study()
        manifest.result = result

    def check_unchanged(self, *names: str) -> None:
        """Refuse unless each of these files is absent, or just as this study wrote it."""
        for name in names:
            file, known = self.path / name, self.manifest.files.get(name, ())
            if os.path.lexists(file) and file_digest(file) not in known:
                raise InputError(
                    f"{self.name / name} is not as this study wrote it, and would be overwritten. "
                    "Move it away, or choose another folder."
                )

    def write_manifest(self) -> None:
        with writing_to(self.name):
            self.stage.mkdir(exist_ok=True)
            write_durably(self.stage / MANIFEST, self.manifest.text().encode())
            (self.stage / MANIFEST).replace(self.path / MANIFEST)
        self.taken = True

    def drop_checkpoints(self) -> None:
        with suppress(OSError):
            for file in (self.path / _CHECKPOINTS).iterdir():
                if file.suffix == ".jsonl" and file.stem in self.manifest.runs:
                    file.unlink()
            (self.path / _CHECKPOINTS).rmdir()

    def _another_study(self) -> InputError:
        origin = f" ({self.manifest.command})" if self.manifest.command else ""
        return InputError(
            f"{self.name} holds another study{origin}: the settings, the market, your code or "
            "its files, or the version of bumpsim or NumPy differ. "
            "Choose another folder, or delete that one."
        )
