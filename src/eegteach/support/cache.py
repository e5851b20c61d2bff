"""What was found out about users' files, remembered so that planning does not read them again."""

import json
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from eegteach import __version__
from eegteach.support.files import write_bytes

_answers: dict[str, list] = {}  # For each question: the state of the files read, and the answer.
_asked: set[str] = set()


def remembered(question: Any, answer: Callable[[], tuple[Any, Iterable[Path]]]) -> Any:
    """`answer` gives something that JSON can hold, and the files that it came from."""
    key = json.dumps([__version__, question], default=str)
    _asked.add(key)
    if key not in _answers or any(_state(Path(p)) != was for p, was in _answers[key][0].items()):
        value, files = answer()
        states = {str(file.absolute()): _state(file) for file in files}
        _answers[key] = [states, json.loads(json.dumps(value))]
    return _answers[key][1]


def recall(memory: Path) -> None:
    _asked.clear()
    with suppress(OSError, ValueError, TypeError):
        _answers.update(
            {key: [dict(s), a] for key, (s, a) in dict(json.loads(memory.read_bytes())).items()}
        )


def keep(memory: Path) -> None:
    """The answers that were asked for since `recall`."""
    content = json.dumps({key: _answers[key] for key in sorted(_asked) if key in _answers}).encode()
    with suppress(OSError):  # Forgetting only costs time.
        if _asked and not (memory.exists() and memory.read_bytes() == content):
            write_bytes(memory, content)


def _state(path: Path) -> list | None:
    if path.is_dir():
        return [_state(inner) for inner in sorted(path.iterdir())]
    try:
        status = path.stat()
    except OSError:
        return None
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
