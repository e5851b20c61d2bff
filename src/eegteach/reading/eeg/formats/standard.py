"""The formats that MNE reads as they are, continuous or in epochs."""

from pathlib import Path

import mne

from eegteach.reading.eeg.eeg_file import EegFile
from eegteach.reading.eeg.events import Event
from eegteach.reading.eeg.formats import Request
from eegteach.reading.eeg.formats.trials import end_to_end

EPOCH_READERS = {".fif": mne.read_epochs, ".set": mne.read_epochs_eeglab}


def read(path: Path, request: Request) -> EegFile:
    suffix = path.suffix.lower()
    if suffix == ".fif" and mne.what(path) == "epochs":
        return _epochs(path)
    try:
        reader = mne.io.read_raw_egi if suffix == ".raw" else mne.io.read_raw
        # Parts of a GDF whose channels differ in rate would be read at the wrong times.
        return EegFile(reader(path, preload=suffix == ".gdf"), str(path))
    except TypeError as error:
        if suffix == ".set" and "number of trials" in str(error):
            return _epochs(path)
        raise


def _epochs(path: Path) -> EegFile:
    epochs = EPOCH_READERS[path.suffix.lower()](path)
    data, names = epochs.get_data(), {code: name for name, code in epochs.event_id.items()}
    joined, trials = end_to_end(list(data), epochs.info["sfreq"], [-epochs.tmin] * len(data))
    events = [
        Event(trial.zero_s, names[code])
        for trial, code in zip(trials, epochs.events[:, 2], strict=True)
    ]
    raw = mne.io.RawArray(joined, epochs.info)
    return EegFile(raw, str(path), trials=trials, annotations=events, trigger_channels=dict)
