"""Settings of each dataset. Its reader is the module of the same name in `eegteach.datasets`."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, SerializeAsAny

from eegteach.study.base import Count, NonNegative, Positive, Seed, Settings, UserPath, one_of


class Dataset(Settings):
    kind: str
    audio_offset_s: dict[str, float] = {}

    def for_eeg(self) -> Any:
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


DATASETS: dict[str, type[Dataset]] = {
    "simulated": Simulated,
    "table": Table,
}
AnyDataset = Annotated[SerializeAsAny[Dataset], BeforeValidator(one_of(DATASETS, "kind"))]
