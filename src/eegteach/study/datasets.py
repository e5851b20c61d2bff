"""Settings of each dataset. Its reader is the module of the same name in `eegteach.datasets`."""

from pathlib import Path
from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, SerializeAsAny

from eegteach.study.base import (
    DISTINCT,
    Count,
    NonNegative,
    Positive,
    Seed,
    Settings,
    UserPath,
    among,
    one_of,
)


class Dataset(Settings):
    kind: str
    audio_offset_s: dict[str, float] = {}

    def for_eeg(self) -> Self:
        return self.without("audio_offset_s")


class Simulated(Dataset):
    listeners: Count = 8
    songs: Annotated[int, Field(ge=2)] = 6
    repeats: Count = 1
    duration_s: Annotated[Positive, Field(ge=1)] = 60
    channels: Count = 16
    response: NonNegative = 0.5
    character: NonNegative = 0.5
    latency_s: NonNegative = 0.2
    seed: Seed = 0


class Table(Dataset):
    path: UserPath


class Stanford(Dataset):
    path: UserPath
    audio: UserPath | None = None
    base_url: Annotated[str, Field(pattern=r"^https?://")] | None = None

    @property
    def audio_folder(self) -> Path:
        return self.audio or self.path / "audio"


class Nmedt(Stanford):
    LISTENERS: ClassVar = (*range(2, 18), 19, 20, 21, 23)
    SONGS: ClassVar = tuple(range(21, 31))

    source: Literal["raw", "filtered", "cleaned"] = "raw"
    listeners: Annotated[tuple[Annotated[int, among(LISTENERS)], ...], DISTINCT] = LISTENERS
    songs: Annotated[tuple[Annotated[int, among(SONGS)], ...], DISTINCT] = SONGS


DATASETS: dict[str, type[Dataset]] = {
    "simulated": Simulated,
    "table": Table,
    "nmedt": Nmedt,
}
AnyDataset = Annotated[SerializeAsAny[Dataset], BeforeValidator(one_of(DATASETS, "kind"))]
