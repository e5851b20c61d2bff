"""How many folds a protocol has, or why it is impossible, known before any EEG is read."""

from collections import Counter

from eegteach.reading.recordings import Catalogue
from eegteach.support.errors import UserError


def count_folds(protocol: str, wanted: int, catalogue: Catalogue) -> int:
    """At most one fold for each listener, song or repeat that can be held out."""
    hearings = catalogue.hearings
    listeners = len({hearing.subject for hearing in hearings})
    if protocol == "excerpts":
        return 1
    if protocol == "repeats":
        if max(Counter((hearing.subject, hearing.song) for hearing in hearings).values()) < 2:
            raise impossible(protocol, "nobody heard a song more than once")
        return min(wanted, len({hearing.repeat for hearing in hearings}))
    if protocol == "songs_same_listeners":
        return min(wanted, len(catalogue.songs))
    if listeners < 2:
        raise impossible(protocol, "there is only one listener")
    return min(wanted, listeners, len(catalogue.songs) if protocol == "songs" else wanted)


def impossible(protocol: str, reason: str) -> UserError:
    return UserError(f"protocols: '{protocol}' is impossible, because {reason}. Remove it.")
