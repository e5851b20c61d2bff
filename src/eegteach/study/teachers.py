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

CLUSTERED_FRAMES = 20_000


class Teacher(Settings):
    kind: str
    tokens: Annotated[int, Field(ge=2, le=4096)] = 128

    needs_audio: ClassVar = True
    explanation: ClassVar[str | None] = None  # For the report's methods, if no paper has it.

    @property
    def paper(self) -> papers.Paper | None:
        return None

    @property
    def sample(self) -> int | None:
        """How many frames its tokens are fitted to, if not all."""
        return None

    @property
    def extractor(self) -> str:
        return self.kind

    @property
    def description(self) -> str:
        raise NotImplementedError

    @property
    def frames(self) -> tuple[float, int]:
        """The frames' rate and number of values, as expected before any is computed."""
        return 50, 1

    def problems(self, segment_s: float) -> Iterator[str]:
        yield from ()

    def for_features(self) -> Self:
        """Only the settings that one song's features depend on."""
        return self.without("tokens")


class Pretrained(Teacher):
    """A layer of a network with weights. Its module has `fetch` and `load`."""

    checkpoint: Checkpoint
    revision: Annotated[str, Field(pattern=r"^\w[\w.-]*(/\w[\w.-]*)*$")] | None = None
    layer: Annotated[int, Field(ge=0)] | None = None

    stage: ClassVar[str] = "embed"
    environment: ClassVar[str | None] = None  # Its own environment's name, if it needs one.
    window_s: ClassVar[float] = 30  # The audio in one pass.

    @model_validator(mode="after")
    def _check_revision(self) -> Self:
        if self.revision and isinstance(self.checkpoint, Path):
            raise ValueError(
                "'revision' is for a hub name, but 'checkpoint' is a folder. Remove it."
            )
        return self

    @property
    def sample(self) -> int | None:
        return max(CLUSTERED_FRAMES, 10 * self.tokens)

    @property
    def loader(self) -> str:
        """The module that fetches its weights."""
        return self.extractor

    def for_network(self) -> Self:
        """Only the settings that the forward pass depends on."""
        return self.for_features().without("layer")

    def without_weights(self) -> Self | None:
        """The same network with random weights, if the main environment can build it."""
        return None


class Muq(Pretrained):
    checkpoint: Checkpoint = "OpenMuQ/MuQ-large-msd-iter"

    stage = environment = "muq"

    @property
    def paper(self) -> papers.Paper | None:
        return papers.MUQ

    @property
    def description(self) -> str:
        return "MuQ embedding" + f", layer {self.layer}" * (self.layer is not None)

    @property
    def frames(self) -> tuple[float, int]:
        return 25, 1024

    @property
    def sample(self) -> int | None:
        return None  # The paper clusters every frame.


class HuggingFace(Pretrained):
    untrained: bool = False

    @property
    def name(self) -> str:
        return self.checkpoint.name if isinstance(self.checkpoint, Path) else self.checkpoint

    @property
    def paper(self) -> papers.Paper | None:
        named = (paper for word, paper in papers.AUDIO_MODELS.items() if word in self.name.lower())
        return next(named, None)

    @property
    def description(self) -> str:
        layer = "middle layer" if self.layer is None else f"layer {self.layer}"
        return f"{'untrained ' * self.untrained}{self.name}, {layer}"

    @property
    def frames(self) -> tuple[float, int]:
        return 50, 768  # Those of wav2vec 2.0's base model; a checkpoint's own are not yet known.

    def without_weights(self) -> Self:
        return self.model_copy(update={"untrained": True})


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
    read_as: Literal["curve", "events"] | None = None

    needs_audio = False

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if bool(self.feature) == bool(self.path):
            raise ValueError("give either a 'feature' of the dataset, or the 'path' of your own.")
        if self.feature and (self.rate_hz or self.columns or self.read_as):
            raise ValueError(
                "'rate_hz', 'columns' and 'read_as' describe files in a 'path'. Remove them."
            )
        return self

    @property
    def description(self) -> str:
        name = self.path.name if self.path else self.feature
        return f"provided: {name}" + (f" ({', '.join(self.columns)})" if self.columns else "")


class FromNotes(Teacher):
    """It is made from all songs' notes at once, in `eegteach.teachers.notes`."""

    needs_audio = False

    @property
    def frames(self) -> tuple[float, int]:
        return 100, 1


class Notes(FromNotes):
    explanation = (
        "The notes of each song's highest voice were described by their onsets, pitch, interval "
        "(signed and unsigned), repetition, and the logarithm of the time since the last onset."
    )

    @property
    def description(self) -> str:
        return "note features"

    @property
    def frames(self) -> tuple[float, int]:
        return 100, 6

    @property
    def sample(self) -> int | None:
        return 10 * CLUSTERED_FRAMES  # Few frames hold a note.


class Melodic(FromNotes):
    source: str

    explanation = (
        "Each pitch in a song's highest voice was predicted from up to four before it, by the "
        "geometric mean of two n-gram models: one of the song so far, and one of the other songs."
    )

    @property
    def description(self) -> str:
        return f"melodic {self.kind}"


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

    @property
    def environment(self) -> str:
        return "audiocraft" if self.backend == "audiocraft" else "muq"

    @property
    def loader(self) -> str:
        return f"musicgen.with_{self.backend}"

    @property
    def paper(self) -> papers.Paper | None:
        return papers.MUSICGEN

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


SOURCES: dict[str, type[Teacher]] = {"musicgen": MusicGen, "ngram": Ngram, "melody": Melodic}
TEACHERS: dict[str, type[Teacher]] = {
    "muq": Muq,
    "huggingface": HuggingFace,
    "mel": Mel,
    "envelope": Envelope,
    "flux": Flux,
    "provided": Provided,
    "notes": Notes,
    "surprisal": Expectation,
    "entropy": Expectation,
}


def _by_kind_and_source(given: Any, info: ValidationInfo) -> Any:
    if isinstance(given, dict) and TEACHERS.get(str(given.get("kind"))) is Expectation:
        return one_of(SOURCES, "source")({"source": "musicgen"} | given, info)
    return one_of(TEACHERS, "kind")(given, info)


AnyTeacher = Annotated[SerializeAsAny[Teacher], BeforeValidator(_by_kind_and_source)]
