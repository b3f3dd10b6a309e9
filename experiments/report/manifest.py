"""The note in an output folder that says which study owns it, and which files that study wrote."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from sim import __version__
from sim.errors import InputError

FORMAT = 1
MANIFEST = "manifest.json"


@dataclass
class Manifest:
    """What is known of a folder's study. Studies, runs and files are known by their digests.

    A field added later has a default, which an earlier folder gets.

    Attributes:
        command: The command line that started it, if one did.
        study: That command's parameters and input files.
        runs: Each run of tasks, and whether it came to an end.
        result: The result that was saved.
        files: For each file written, the contents it may have: two while it is being replaced.
        inputs: The user's files that tasks have read, by their paths from this folder.
    """

    command: str | None = None
    study: str | None = None
    runs: dict[str, bool] = field(default_factory=dict)
    result: str | None = None
    files: dict[str, list[str]] = field(default_factory=dict)
    inputs: dict[str, str] = field(default_factory=dict)

    @classmethod
    def read(cls, path: Path) -> Manifest:
        record = read_record(path)
        try:
            found = cls(**{name: record[name] for name in asdict(cls()) if name in record})
            sound = (
                {"runs", "files"} <= record.keys()
                and isinstance(found.runs, dict)
                and isinstance(found.inputs, dict)
                and all(
                    name == Path(name).name and isinstance(digests, list)
                    for name, digests in found.files.items()
                )
            )
        except AttributeError:
            sound = False
        if not sound:
            raise damaged(path, "an entry is missing or of the wrong kind")
        return found

    def text(self) -> str:
        return json.dumps(stamp() | asdict(self), indent=1)


def stamp() -> dict[str, Any]:
    """What every record opens with."""
    return {"format": FORMAT, "bumpsim": __version__}


def read_record(path: Path) -> dict[str, Any]:
    """A JSON record in a format that this release knows."""
    try:
        record = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}).") from None
    except (ValueError, RecursionError):
        raise damaged(path, "it is not whole JSON") from None
    if not isinstance(record, dict) or type(record.get("format")) is not int:
        raise damaged(path, "it names no format version")
    if record["format"] > FORMAT:
        raise InputError(
            f"{path} is in format {record['format']}, from bumpsim {record.get('bumpsim')}. "
            f"This is bumpsim {__version__}, which reads up to format {FORMAT}. Upgrade it."
        )
    return record


def damaged(path: Path, cause: str) -> InputError:
    return InputError(
        f"{path} is damaged, or is not bumpsim's: {cause}. Run the study into another folder."
    )


def write_durably(path: Path, content: bytes) -> None:
    """Write a file through to the disk, so that renaming it afterwards is all or nothing."""
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """Say which folder a failed write was for, and how to go on."""
    try:
        yield
    except OSError as error:
        advice = "Mend that and run the same command again; work already saved is kept."
        raise OSError(error.errno, f"{error.strerror or error}. {advice}", str(folder)) from error
