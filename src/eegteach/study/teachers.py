"""Settings of each teacher. `extractor` names its module in `eegteach.teachers`."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, SerializeAsAny, ValidationInfo

from eegteach.study.base import Count, Positive, Settings, one_of


class Teacher(Settings):
    kind: str
    tokens: Annotated[int, Field(ge=2, le=4096)] = 128

    @property
    def extractor(self) -> str:
        return self.kind

    @property
    def description(self) -> str:
        raise NotImplementedError

    def for_features(self) -> Self:
        """Only the settings that one song's features depend on."""
        return self.without("tokens")


class Mel(Teacher):
    bands: Annotated[Count, Field(le=128)] = 64

    @property
    def description(self) -> str:
        return f"log-mel spectrum, {self.bands} bands"


class Envelope(Teacher):
    @property
    def description(self) -> str:
        return "loudness envelope"


class Expectation(Teacher):
    source: str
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


SOURCES: dict[str, type[Expectation]] = {"ngram": Ngram}
TEACHERS: dict[str, type[Teacher]] = {
    "mel": Mel,
    "envelope": Envelope,
    "surprisal": Expectation,
    "entropy": Expectation,
}


def _by_kind_and_source(given: Any, info: ValidationInfo) -> Any:
    if isinstance(given, dict) and TEACHERS.get(str(given.get("kind"))) is Expectation:
        return one_of(SOURCES, "source")(given, info)
    return one_of(TEACHERS, "kind")(given, info)


AnyTeacher = Annotated[SerializeAsAny[Teacher], BeforeValidator(_by_kind_and_source)]
