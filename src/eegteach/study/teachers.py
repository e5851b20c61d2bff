"""Settings of each teacher. `extractor` names its module in `eegteach.teachers`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, SerializeAsAny, ValidationInfo, model_validator

from eegteach.study import papers
from eegteach.study.base import (
    Checkpoint,
    Count,
    Names,
    Positive,
    Precision,
    Settings,
    UserPath,
    one_of,
)


class Teacher(Settings):
    kind: str
    tokens: Annotated[int, Field(ge=2, le=4096)] = 128

    paper: ClassVar[papers.Paper | None] = None

    @property
    def extractor(self) -> str:
        return self.kind

    @property
    def description(self) -> str:
        raise NotImplementedError

    @property
    def frames(self) -> tuple[float, int]:
        """Their rate and their number of values, as expected before any is computed."""
        return 50, 1

    def problems(self, segment_s: float) -> Iterator[str]:
        yield from ()

    def for_features(self) -> Self:
        """Only the settings that one song's features depend on."""
        return self.without("tokens")


class Muq(Teacher):
    checkpoint: Checkpoint = "OpenMuQ/MuQ-large-msd-iter"

    paper = papers.MUQ

    @property
    def description(self) -> str:
        return "MuQ embedding"

    @property
    def frames(self) -> tuple[float, int]:
        return 25, 1024


class Mel(Teacher):
    bands: Annotated[Count, Field(le=128)] = 64

    @property
    def description(self) -> str:
        return f"log-mel spectrum, {self.bands} bands"

    @property
    def frames(self) -> tuple[float, int]:
        return 25, self.bands


class Envelope(Teacher):
    @property
    def description(self) -> str:
        return "loudness envelope"


class Flux(Teacher):
    @property
    def description(self) -> str:
        return "spectral flux"


class Provided(Teacher):
    feature: str | None = None
    path: UserPath | None = None
    rate_hz: Annotated[Positive, Field(le=2000)] | None = None
    columns: Names | None = None

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if bool(self.feature) == bool(self.path):
            raise ValueError("give either a 'feature' of the dataset, or the 'path' of a folder.")
        if self.feature and (self.rate_hz or self.columns):
            raise ValueError("'rate_hz' and 'columns' describe files in a 'path'. Remove them.")
        return self

    @property
    def description(self) -> str:
        name = self.path.name if self.path else self.feature
        return f"provided: {name}" + (f" ({', '.join(self.columns)})" if self.columns else "")


class Expectation(Teacher):
    source: str = "musicgen"
    context_s: Positive = 16

    @property
    def extractor(self) -> str:
        return self.source

    def for_features(self) -> Self:
        # Surprisal and entropy come from one pass, so they share a job.
        return super().for_features().model_copy(update={"kind": "surprisal"})


class Ngram(Expectation):
    order: Annotated[Count, Field(le=8)] = 3

    @property
    def description(self) -> str:
        return f"n-gram {self.kind}, {self.context_s:g} s of context"


class MusicGen(Expectation):
    checkpoint: Checkpoint = "facebook/musicgen-large"
    backend: Literal["audiocraft", "transformers"] = "audiocraft"
    context_s: Annotated[Positive, Field(le=40)] = 16
    stride_s: Annotated[float, Field(ge=0.02)] = 0.1
    chunk_s: Annotated[float, Field(ge=1, le=40)] | None = None
    precision: Precision = "float32"
    batch_size: Count = 4
    keep_logits: bool = False

    paper = papers.MUSICGEN

    @property
    def description(self) -> str:
        span = f"{self.chunk_s:g} s chunks" if self.chunk_s else f"{self.context_s:g} s of context"
        return f"MusicGen {self.kind}, {span}, {self.precision}"

    @property
    def per_segment(self) -> bool:
        """Whether each segment has a pass of its own. Coarser strides tile the song instead."""
        return self.chunk_s is None and self.stride_s <= 0.1

    def problems(self, segment_s: float) -> Iterator[str]:
        kept_s = segment_s if self.per_segment else self.stride_s
        if self.chunk_s is None and self.context_s < kept_s:
            yield f"raise context_s to at least {kept_s:g}, the span that each pass scores."


def musicgen_size(checkpoint: Path | str) -> str:
    """A checkpoint whose name does not give its size is taken to be large."""
    return next((size for size in ("small", "medium") if size in Path(checkpoint).name), "large")


SOURCES: dict[str, type[Expectation]] = {"musicgen": MusicGen, "ngram": Ngram}
TEACHERS: dict[str, type[Teacher]] = {
    "muq": Muq,
    "mel": Mel,
    "envelope": Envelope,
    "flux": Flux,
    "provided": Provided,
    "surprisal": Expectation,
    "entropy": Expectation,
}


def _by_kind_and_source(given: Any, info: ValidationInfo) -> Any:
    if isinstance(given, dict) and TEACHERS.get(str(given.get("kind"))) is Expectation:
        return one_of(SOURCES, "source")({"source": "musicgen"} | given, info)
    return one_of(TEACHERS, "kind")(given, info)


AnyTeacher = Annotated[SerializeAsAny[Teacher], BeforeValidator(_by_kind_and_source)]
