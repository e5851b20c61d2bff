"""Settings of each method. Its code is the module of the same name in `eegteach.methods`."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, SerializeAsAny, model_validator

from eegteach.study.base import (
    DISTINCT,
    ONE_OR_MORE,
    Band,
    Count,
    Positive,
    Precision,
    Seed,
    Settings,
    one_of,
)

MAX_DELAY_S = 2
Delay = Annotated[float, Field(ge=0, le=MAX_DELAY_S)]
Protocol = Literal["excerpts", "listeners", "repeats", "songs"]
Protocols = Annotated[tuple[Protocol, ...], ONE_OR_MORE, DISTINCT]


class Shape(NamedTuple):
    """Of a segment."""

    channels: int
    rate_hz: float
    seconds: float
    corpus_s: float = 0  # About how much EEG there is in all.

    @property
    def samples(self) -> int:
        return round(self.seconds * self.rate_hz)


class Model(Settings):
    method: str
    seeds: Annotated[tuple[Seed, ...], ONE_OR_MORE, DISTINCT] = (42,)
    teacher: str | None = None
    target: str | None = None
    delay_s: Delay | None = None
    control: Literal["relabel", "shuffled_teacher"] | None = None
    protocols: Protocols | None = None
    sweep: dict[str, list[Any]] = {}

    teacher_use: ClassVar[Literal["none", "pretraining", "training", "input"]] = "none"
    scores_from_audio: ClassVar[bool] = False

    @model_validator(mode="after")
    def _check_teacher(self) -> Self:
        if self.teacher and self.teacher_use == "none":
            raise ValueError(f"method '{self.method}' uses no teacher. Remove 'teacher'.")
        if not self.teacher and self.teacher_use in ("training", "input"):
            raise ValueError(f"method '{self.method}' needs a teacher. Name one under 'teacher'.")
        if self.control == "shuffled_teacher" and not self.pretrains:
            raise ValueError("control 'shuffled_teacher' needs a transformer with a teacher.")
        return self

    @property
    def pretrains(self) -> bool:
        return self.teacher is not None and self.teacher_use == "pretraining"

    @property
    def knows_position(self) -> bool:
        """Whether the model is told where in the song a test segment starts."""
        return False

    def problems(self, shape: Shape) -> Iterator[str]:
        """What keeps this model from working on segments of this rate and length."""
        yield from ()

    def working_bytes(self, shape: Shape, pretraining: bool = False) -> float:
        """About how much memory a fit needs for its own arrays."""
        return 4e8

    def for_training(self) -> Self:
        """Only the settings of one fit. The plan turns the others into jobs and their inputs."""
        unnamed = self.model_copy(update={"teacher": self.teacher and "teacher"})
        return unnamed.without("seeds", "protocols", "sweep", "target", "delay_s")

    def for_pretraining(self) -> Self:
        return self.for_training()


class Neural(Model):
    epochs: Count
    batch_size: Annotated[int, Field(ge=2)] = 48
    learning_rate: Positive = 0.003
    precision: Precision = "float32"


class Attention(Neural):
    epochs: Count = 3500
    width: Count = 512
    heads: Count = 8
    layers: Count = 2
    dropout: Annotated[float, Field(ge=0, le=0.9)] = 0.1

    @model_validator(mode="after")
    def _check_heads(self) -> Self:
        if self.width % self.heads:
            raise ValueError(f"make width ({self.width}) a multiple of heads ({self.heads}).")
        return self

    def working_bytes(self, shape: Shape, pretraining: bool = False) -> float:
        eeg, teacher = shape.channels * shape.seconds, 50 * shape.seconds
        tokens = 2 * eeg + teacher if pretraining else eeg
        return 100 * self.batch_size * tokens * self.width * self.layers


class TeacherOnly(Attention):
    control: Literal["teacher_only"] = "teacher_only"  # type: ignore[assignment]

    teacher_use = "input"


class Transformer(Attention):
    pretrain_epochs: Count = 10000
    decoder_layers: Count = 2
    teacher_weight: Positive = 0.1

    teacher_use = "pretraining"

    def for_training(self) -> Self:
        return super().for_training().without("pretrain_epochs", "decoder_layers", "teacher_weight")

    def for_pretraining(self) -> Self:
        return super().for_training().without("epochs")


class Matching(Model):
    band_hz: Band = (1, 12)
    components: Count | None = None
    position: Literal["known", "unknown"] = "known"

    @property
    def knows_position(self) -> bool:
        return self.position == "known"

    def working_bytes(self, shape: Shape, pretraining: bool = False) -> float:
        return 4e8 + 5 * shape.channels * shape.rate_hz * shape.corpus_s


class Components(Matching):
    shrinkage: Positive = 0.4


class Cca(Matching):
    shrinkage: Positive = 1

    teacher_use = "training"
    scores_from_audio = True


class Bandpower(Model):
    trees: Count = 200


METHODS: dict[str, type[Model]] = {
    "transformer": Transformer,
    "teacher_only": TeacherOnly,
    "components": Components,
    "cca": Cca,
    "bandpower": Bandpower,
}
AnyModel = Annotated[SerializeAsAny[Model], BeforeValidator(one_of(METHODS, "method"))]
