"""Stand-ins in the layouts of CND, the Bach set and MUSIN-G, with a response planted at 200 ms."""

import shutil
import uuid
import zipfile

import h5py
import mne
import numpy as np
import soundfile
from scipy.io import savemat
from standins import matlab_73


def cell(values, shape=None):
    return np.fromiter(values, object, len(values)).reshape(shape or (1, -1))


def write_mat(path, variables, version=5):
    """Dictionaries become structs, lists of them arrays of structs, and object arrays cells."""

    def for_scipy(value):
        if isinstance(value, dict):
            return {name: for_scipy(inner) for name, inner in value.items()}
        if isinstance(value, list):
            return np.array(
                [[tuple(each.values()) for each in value]], [(name, object) for name in value[0]]
            )
        return value

    def store(parent, name, value):
        if isinstance(value, dict | list):
            node, kind = parent.create_group(name), "struct"
            for field in value if isinstance(value, dict) else value[0]:
                if isinstance(value, dict):
                    store(node, field, value[field])
                else:
                    node[field] = links(cell([each[field] for each in value]))
        elif isinstance(value, str):
            node, kind = (
                parent.create_dataset(name, data=np.uint16([[ord(c)] for c in value])),
                "char",
            )
        elif np.asarray(value).dtype == object:
            node, kind = parent.create_dataset(name, data=links(value)), "cell"
        elif np.size(value):
            node, kind = parent.create_dataset(name, data=np.atleast_2d(value).T), "double"
        else:
            node, kind = parent.create_dataset(name, data=np.uint64([0, 0])), "double"
            node.attrs["MATLAB_empty"] = 1
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    def links(values):
        held = file.require_group("#refs#")
        made = [store(held, uuid.uuid4().hex, each).ref for each in values.ravel()]
        return np.array(made, h5py.ref_dtype).reshape(values.shape).T

    if version == 5:
        path.parent.mkdir(parents=True, exist_ok=True)
        savemat(path, for_scipy(variables))
        return
    with matlab_73(path) as file:
        for name, value in variables.items():
            store(file, name, value)


def write_cnd_stimuli(path, features, rate, version=5, **more):
    """From each feature's name and its trials."""
    data = cell(
        [np.reshape(trial, (len(trial), -1)) for _, own in features for trial in own],
        (len(features), -1),
    )
    stim = {
        "names": cell([name for name, _ in features]),
        "data": data,
        "fs": np.uint8(rate),
        **more,
    }
    write_mat(path, {"stim": stim}, version)


def write_cnd_listener(path, trials, rate, channels=None, version=5, **more):
    """From trials of channels × samples."""
    eeg = {"data": cell([trial.T for trial in trials]), "fs": rate, **more}
    if channels:
        eeg["chanlocs"] = [{"labels": name} for name in channels]
    write_mat(path, {"eeg": eeg}, version)


def with_response(onsets, rate, channels, seed, lead_s=0, after_s=1):
    """Noise, and 200 ms after each onset a bump on the first eight channels. Onsets are at 64 Hz."""
    samples = round((lead_s + len(onsets) / 64 + after_s) * rate)
    eeg = 5 * np.random.default_rng(seed).standard_normal((channels, samples), np.float32)
    times = np.arange(samples)[:, None] / rate - lead_s - np.flatnonzero(onsets) / 64 - 0.2
    eeg[:8] += 20 * np.exp(-0.5 * (times / 0.03) ** 2).sum(axis=1)
    return eeg


def note_onsets(song, seconds):
    return 1.0 * (np.random.default_rng([song, 5]).random(round(64 * seconds)) < 0.04)


def write_cnd(folder, listeners=(1, 2, 4), songs=(1, 2, 3, 1), seconds=12, version=5):
    onsets = [note_onsets(song, seconds) for song in songs]
    write_cnd_stimuli(
        folder / "dataStim.mat", [("Onsets", onsets)], 64, version, stimIdxs=np.uint8(songs)
    )
    for n in listeners:
        trials = [with_response(own, 128, 10, [n, i], lead_s=1.5) for i, own in enumerate(onsets)]
        order = np.uint8(np.random.default_rng(n).permutation(len(songs)) + 1)
        channels = [f"A{c}" for c in range(10)]
        write_cnd_listener(
            folder / f"dataSub{n}.mat",
            trials,
            128,
            channels,
            version,
            paddingStartSample=192,
            origTrialPosition=order,
        )
    return {"kind": "cnd", "path": str(folder), "unit": "uV"}


def write_bach(folder, listeners=(8, 12), seconds=3):
    """The archive alone. Its EEG is in counts, and has what is common to every electrode."""
    onsets = [note_onsets(trial % 10, seconds) for trial in range(30)]
    pitches = [own * (60 + np.arange(len(own)) % 7) for own in onsets]
    envelopes = [np.convolve(own, np.exp(-np.arange(20) / 5))[: len(own)] for own in onsets]
    features = [
        ("Speech Envelope Vectors", envelopes),
        ("Note Onsets", onsets),
        ("Note Pitch Vectors", pitches),
    ]
    spelled = {"T7": "T7 (T3)", "T8": "T8 (T4)", "Iz": "Iz (inion)", "AFz": "Afz"}
    names = [spelled.get(n, n) for n in mne.channels.make_standard_montage("biosemi64").ch_names]
    inner = folder / "diliBach_4dryad_CND"
    write_cnd_stimuli(inner / "dataStim.mat", features, 64)
    for n in listeners:
        trials = [32 * with_response(own, 512, 66, [n, i], 1, 0.5) for i, own in enumerate(onsets)]
        for trial in trials:
            trial += 1e5 + 3e4 * np.sin(np.arange(trial.shape[1]) / 30, dtype=np.float32)
            trial[names.index({8: "C4", 12: "Fpz"}[n])] = 0
        mastoids = cell(
            [{"description": "Mastoids", "data": cell([trial[64:].T for trial in trials])}]
        )
        write_cnd_listener(
            inner / f"dataSub{n}.mat",
            [trial[:64] for trial in trials],
            512,
            names,
            extChan=mastoids,
            paddingStartSample=512,
            origTrialPosition=np.zeros((0, 0)),
        )
    with zipfile.ZipFile(inner.with_suffix(".zip"), "w") as archive:
        for path in inner.iterdir():
            archive.write(path, f"{inner.name}/{path.name}")
    shutil.rmtree(inner)
    return {"kind": "bach", "path": str(folder), "listeners": list(listeners)}


def write_musing(folder, rates=(250, 1000), songs=(1, 2), seconds=11):
    """A click at each onset. The files' own events are wrong, as the published ones are."""
    (folder / "Code/ESongs").mkdir(parents=True, exist_ok=True)
    for song in songs:
        onsets = note_onsets(song, seconds)
        clicks = np.convolve(np.kron(onsets, np.eye(125)[0]), np.sin(np.arange(80)))[
            : 8000 * seconds
        ]
        soundfile.write(folder / f"Code/ESongs/{song}.esh.wav", 0.5 * clicks, 8000)
        for listener, rate in enumerate(rates, start=1):
            eeg = with_response(onsets, rate, 129, [listener, song], lead_s=10)
            eeg += 30 * np.sin(2 * np.pi * 50 * np.arange(eeg.shape[1]) / rate)
            eeg[128] = 0
            info = mne.create_info([f"E{n}" for n in range(1, 130)], rate, "eeg")
            raw = mne.io.RawArray(1e-6 * eeg, info, verbose="error")
            raw.set_annotations(mne.Annotations([3, 10.5], [0, 1], ["stim", "BAD"]))
            who = f"sub-{listener:03}/ses-{song:02}"
            (folder / who / "eeg").mkdir(parents=True, exist_ok=True)
            raw.export(
                folder
                / who
                / f"eeg/{who.replace('/', '_')}_task-MusicListening_run-{song}_eeg.set",
                verbose="error",
            )
    return {
        "kind": "musing",
        "path": str(folder),
        "listeners": list(range(1, len(rates) + 1)),
        "songs": list(songs),
    }
