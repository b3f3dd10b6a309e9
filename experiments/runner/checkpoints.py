"""Finished batches, appended to one file.

After a heading, each line is ``[checksum, first task, results]``. A line counts only if it is whole
and its checksum matches, so a crash or a full disk costs the batch being written and no other.
"""

from __future__ import annotations

import json
import os
import time
import zlib
from collections.abc import Mapping
from typing import BinaryIO

from experiments.report.manifest import stamp, writing_to
from experiments.report.ownership import OutputFolder
from experiments.runner.batch import Batch

_SYNC_SECONDS = 5.0
"""At most this much work is lost to a power cut."""


class Checkpoints:
    """The saved work of one run.

    Attributes:
        saved: The tasks of each batch that an earlier attempt finished.
        done: How many tasks are saved, by any attempt.
    """

    def __init__(
        self, folder: OutputFolder, run: str, about: Mapping[str, object], *, first: bool
    ) -> None:
        self._folder, self._run, self._about = folder, run, about
        self._path = folder.admit_run(run, first=first)
        self._file: BinaryIO | None = None
        self._synced = time.monotonic()
        self._offsets: dict[int, int] = {}
        self.saved: list[range] = []
        if self._path.exists():
            with self._path.open("rb") as file:
                offset = 0
                for line in file:
                    batch = _parse(line)
                    if batch is not None and batch.start not in self._offsets:
                        self._offsets[batch.start] = offset
                        self.saved.append(range(batch.start, batch.stop))
                    offset += len(line)
        self.done = sum(map(len, self.saved))

    def read(self, start: int) -> Batch | None:
        """The saved batch that starts at this task, if there is one."""
        if start not in self._offsets:
            return None
        with self._path.open("rb") as file:
            file.seek(self._offsets.pop(start))
            return _parse(file.readline())

    def write(self, batch: Batch) -> None:
        """Append a batch, after the manifest has noted the files that it read."""
        body = json.dumps([batch.start, batch.results], separators=(",", ":"))[1:].encode()
        line = b"[%d,%b\n" % (zlib.crc32(body), body)
        if self._folder.note_inputs(batch.files or {}) or self._file is None:
            self._folder.write_manifest()
        with writing_to(self._folder.name):
            if self._file is None:
                self._path.parent.mkdir(exist_ok=True)
                self._file = self._path.open("ab", buffering=0)
                # A new attempt starts on a new line, since the last may have ended within one.
                heading = (
                    b"" if self._file.tell() else json.dumps(stamp() | {**self._about}).encode()
                )
                line = heading + b"\n" + line
            while line:
                line = line[self._file.write(line) :]
            self.done += len(batch.results)
            if time.monotonic() - self._synced > _SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()

    def end(self) -> None:
        """Note that the run was not cut short by a failure, so that its result may be saved."""
        if self._folder.taken and not self._folder.manifest.runs[self._run]:
            self._folder.manifest.runs[self._run] = True
            self._folder.write_manifest()

    def close(self) -> None:
        if self._file is not None:
            self._file.close()


def _parse(line: bytes) -> Batch | None:
    head, _, body = line.rstrip(b"\r\n").partition(b",")
    if head != b"[%d" % zlib.crc32(body) or not body:
        return None
    return Batch(*json.loads(b"[" + body))
