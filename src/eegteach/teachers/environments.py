"""Virtual environments for the teachers' libraries, from the same pins that conda would use."""

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import yaml

from eegteach.support.errors import UserError
from eegteach.support.files import write_bytes
from eegteach.support.progress import log
from eegteach.support.project import PROJECT

PINS = PROJECT / "workflow/envs"


def versioned_name(name: str) -> str:
    pins = b"".join(path.read_bytes() for path in sorted(PINS.glob(f"{name}.*")))
    return f"{name}-{hashlib.sha256(pins).hexdigest()[:12]}"


def build(out: Path, name: str) -> None:
    python, _, pip = yaml.safe_load((PINS / f"{name}.yaml").read_text())["dependencies"]
    folder = out.with_name("venv").absolute()
    log.info("Installing about 6 GB of packages. This is done once, and takes some minutes.")
    _run(name, _interpreter(python), "-m", "venv", "--clear", folder)
    _run(name, folder / "bin/python", "-m", "pip", "install", "--quiet", *pip["pip"])
    if (script := PINS / f"{name}.post-deploy.sh").exists():
        _run(name, "bash", script, PATH=f"{folder / 'bin'}{os.pathsep}{os.environ['PATH']}")
    write_bytes(out, "\n".join(pip["pip"]).encode())


def _interpreter(pin: str) -> str:
    exact = pin.removeprefix("python=")
    if exact in (pin, f"{sys.version_info.major}.{sys.version_info.minor}"):
        return sys.executable
    if found := shutil.which(f"python{exact}"):
        return found
    raise UserError(
        f"audiocraft needs Python {exact}, which is not on the PATH. Install it, run with "
        "--sdm conda, or give the teacher 'backend: transformers'."
    )


def _run(name: str, *command: str | Path, **variables: str) -> None:
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | variables)
    if done.returncode:
        ending = "\n".join((done.stdout + done.stderr).splitlines()[-8:])
        raise UserError(
            f"The {name} environment could not be built. Check the network and free disk.\n{ending}"
        )
