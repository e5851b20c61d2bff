"""Published weights, from a local folder or from the Hugging Face hub."""

from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from eegteach.study.base import Checkpoint
from eegteach.support.errors import UserError
from eegteach.support.files import write_bytes

FIX = "Check that 'checkpoint' names a whole set of weights for this teacher and back end."


def fetch(out: Path, checkpoint: Checkpoint, loader: str) -> None:
    """Fill the hub's cache, so that jobs on machines with no network find the weights there."""
    import_module(f"eegteach.teachers.{loader}").fetch(checkpoint)
    write_bytes(out, str(checkpoint).encode())


def local_file(checkpoint: Path | str, *names: str) -> Path:
    """The first of these files that the checkpoint has, downloaded if it is not in the cache."""
    if isinstance(checkpoint, Path):
        found = [checkpoint / name for name in names if (checkpoint / name).exists()]
    else:
        found = _from_hub(checkpoint, names)
    if not found:
        raise UserError(f"{checkpoint} has no {names[0]}. {FIX}")
    return found[0]


def _from_hub(repository: str, names: Sequence[str]) -> list[Path]:
    from huggingface_hub import errors, hf_hub_download

    for name in names:
        with suppress(errors.LocalEntryNotFoundError):
            return [Path(hf_hub_download(repository, name, local_files_only=True))]
    for name in names:
        try:
            return [Path(hf_hub_download(repository, name))]
        except (OSError, ValueError) as error:
            unreachable = isinstance(error, errors.LocalEntryNotFoundError)
            if unreachable or not isinstance(error, errors.EntryNotFoundError):
                raise UserError(
                    f"'{repository}' is no folder beside the study, and could not be fetched from "
                    f"the hub ({type(error).__name__}). Check the name and the network, or give "
                    "'checkpoint' a local folder."
                ) from error
    return []
