"""How surprising each note's pitch is, given the song so far and the study's other songs."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

LONGEST_CONTEXT = 4  # Notes.
PITCHES = 128  # All of MIDI's. Taking only those that occur would tell of notes to come.


class Counts:
    """How often each pitch followed each run of pitches. A tune has one byte for each note."""

    def __init__(self) -> None:
        self.after: dict[bytes, Counter[int]] = defaultdict(Counter)

    def learn_note(self, tune: bytes, now: int, times: int = 1) -> None:
        for context in _contexts(tune, now):
            self.after[context][tune[now]] += times

    def learn(self, tunes: list[bytes], times: int = 1) -> None:
        for tune in tunes:
            for now in range(len(tune)):
                self.learn_note(tune, now, times)

    def predict(self, tune: bytes, now: int) -> np.ndarray:
        """A context counts for more, the more often it was met and the fewer pitches followed it."""
        chance = np.full(PITCHES, 1 / PITCHES)
        for context in _contexts(tune, now):
            if seen := +self.after.get(context, Counter()):
                chance *= len(seen)
                chance[list(seen)] += list(seen.values())
                chance /= len(seen) + seen.total()
        return chance


def expectations(pitches: dict[str, np.ndarray]) -> dict[str, dict[str, np.ndarray]]:
    """Each song's surprisal and entropy, in nats. A note's entropy is that of the guess before it."""
    tunes = {song: bytes(own.tolist()) for song, own in pitches.items()}
    others, found = Counts(), {}
    others.learn(list(tunes.values()))
    for song, tune in tunes.items():
        # Another version of this song, or a part of it, would give away its notes to come.
        versions = [each for each in tunes.values() if each in tune or tune in each]
        others.learn(versions, times=-1)
        surprisal, entropy = np.array(list(_listen(tune, others))).T
        found[song] = {"surprisal": surprisal, "entropy": entropy}
        others.learn(versions)
    return found


def _listen(tune: bytes, others: Counts) -> Iterator[tuple[float, float]]:
    so_far = Counts()
    for now, pitch in enumerate(tune):
        chance = np.sqrt(others.predict(tune, now) * so_far.predict(tune, now))
        chance /= chance.sum()
        yield -np.log(chance[pitch]), -chance @ np.log(chance)
        so_far.learn_note(tune, now)


def _contexts(tune: bytes, now: int) -> list[bytes]:
    return [tune[now - length : now] for length in range(min(now, LONGEST_CONTEXT) + 1)]
