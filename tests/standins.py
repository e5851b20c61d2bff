"""Stand-in files in the published layouts, and a loopback server for them."""

import hashlib
import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import h5py
import numpy as np
import soundfile
from scipy.io import savemat

from eegteach.datasets.nmedt import TITLES

LISTENERS = [*range(2, 18), 19, 20, 21, 23]


@contextmanager
def matlab_73(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    with h5py.File(path, "w", userblock_size=512) as file:
        yield file
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def write_ratings(folder, ratings=None):
    with matlab_73(folder / "behavioralRatings.mat") as file:
        drawn = np.random.default_rng(0).integers(1, 10, (20, 10, 2)).astype(float)
        file["behavioralRatings"] = (drawn if ratings is None else ratings).T


def write_cleaned(path, suffix, data, listeners):
    names = np.empty((1, len(listeners)), dtype=object)
    names[0] = listeners
    savemat(path, {f"data{suffix}": data, f"subs{suffix}": names, "fs": 125.0})


def write_nmedt_cleaned(folder, songs=range(21, 31), seconds=9, listeners=LISTENERS):
    write_ratings(folder)
    for song in songs:
        data = np.random.default_rng(song).normal(size=(125, seconds * 125, len(listeners)))
        write_cleaned(
            folder / f"song{song}_Imputed.mat", song, data, [f"S{n:02}" for n in listeners]
        )


def write_raw(path, events, pieces, seconds=300):
    """`events` are (label, sample from 1); `pieces` are samples × 128 by their first sample."""
    with matlab_73(path) as file:
        samples = file.create_dataset("X", (seconds * 1000, 129), "f4", chunks=(2000, 129))
        for first, piece in pieces.items():
            samples[first : first + len(piece), :128] = piece
        file["fs"] = [[1000.0]]
        cells = file.create_dataset("DIN_1", (len(events), 2), h5py.ref_dtype)
        for row, (label, sample) in enumerate(events):
            codes = np.array([[ord(letter)] for letter in label], np.uint16)
            cells[row, 0] = file.create_dataset(f"#refs#/a{row}", data=codes).ref
            cells[row, 1] = file.create_dataset(f"#refs#/b{row}", data=[[float(sample)]]).ref


def write_songs(folder, titles=TITLES, rate=2000):
    folder.mkdir(parents=True, exist_ok=True)
    for code, title in titles.items():
        noise = np.random.default_rng(code).uniform(-0.5, 0.5, (title.length_s or 270) * rate)
        soundfile.write(folder / f"{code}.wav", noise, rate)


class Repository(BaseHTTPRequestHandler):
    """Serves a folder as a Stanford record. Each request for a file meets the next fault."""

    def do_GET(self):
        server, name = self.server, self.path.rpartition("/")[2]
        if self.path == f"/{server.record}.json":
            return self.answer(200, json.dumps(self.listing()).encode(), "application/json")
        if self.path != f"/file/druid:{server.record}/{name}":
            return self.answer(404, b"no", "text/html")
        server.requests.append((name, self.headers["Range"]))
        fault, content = (
            server.faults.pop(0) if server.faults else None,
            (server.folder / name).read_bytes(),
        )
        if fault in ("page", "busy"):
            return self.answer(200 if fault == "page" else 503, b"<html>Sorry</html>", "text/html")
        if fault == "corrupt":
            content = content[::-1]
        if self.headers["Range"] and fault != "no ranges":
            return self.answer(206, content[int(self.headers["Range"][6:-1]) :], cut=fault == "cut")
        return self.answer(200, content, cut=fault == "cut")

    def listing(self):
        groups = []
        for path in sorted(self.server.folder.glob("*.*")):
            with path.open("rb") as file:
                digest = {"type": "md5", "digest": hashlib.file_digest(file, "md5").hexdigest()}
            entry = {
                "filename": path.name,
                "size": path.stat().st_size,
                "hasMessageDigests": [digest],
            }
            groups.append({"structural": {"contains": [entry]}})
        return {"structural": {"contains": groups}}

    def answer(self, status, content, kind="application/octet-stream", cut=False):
        self.send_response(status)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", len(content))
        self.end_headers()
        self.wfile.write(content[: len(content) // 2] if cut else content)

    def log_message(self, *arguments):
        pass


@contextmanager
def serving(folder, faults=(), record="jn859kj8079"):
    with ThreadingHTTPServer(("127.0.0.1", 0), Repository) as server:
        server.folder, server.record, server.faults, server.requests = (
            folder,
            record,
            list(faults),
            [],
        )
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
