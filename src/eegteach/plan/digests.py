"""Digests of files, remembered so that planning does not read gigabytes again."""

import json
from contextlib import suppress
from pathlib import Path

from eegteach.support.errors import UserError
from eegteach.support.files import write_bytes
from eegteach.support.records import digest_of


class Digests:
    def __init__(self, memory: Path) -> None:
        self.memory = memory
        self.known: dict[str, list] = {}
        self.learned = False
        with suppress(OSError, ValueError, TypeError):
            self.known = dict(json.loads(memory.read_bytes()))

    def of(self, path: Path) -> str | dict[str, object]:
        if path.is_dir():
            shown = (inner for inner in sorted(path.iterdir()) if not inner.name.startswith("."))
            return {inner.name: self.of(inner) for inner in shown}
        try:
            return self._of_file(path.absolute())
        except OSError as error:
            raise UserError(f"{path} cannot be opened ({error.strerror}). Check it.") from error

    def _of_file(self, path: Path) -> str:
        status = path.stat()
        # The change time gives away an edit even when size and modification time are kept.
        state = [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
        if self.known.get(str(path), [None])[:-1] != state:
            self.known[str(path)] = [*state, digest_of(path)]
            self.learned = True
        return self.known[str(path)][-1]

    def remember(self) -> None:
        if self.learned:
            with suppress(OSError):  # Forgetting only costs time.
                write_bytes(self.memory, json.dumps(self.known).encode())
