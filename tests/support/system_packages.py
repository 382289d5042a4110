"""Finds, or gets from Debian, what the tests need beyond pip."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from ctypes.util import find_library
from pathlib import Path

# iiod is unpacked here and never installed, because installing it can start a service that listens on the network.
UNPACKED = Path(__file__).parents[2] / ".venv" / "debian"
IIOD = UNPACKED / "usr" / "sbin" / "iiod"


def as_root(*words, check=True):
    apt = ["env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq", *words]
    subprocess.run(apt if os.geteuid() == 0 else ["sudo", *apt], check=check)


def download(package, folder):
    fetch = ["apt-get", "-qq", "-o", "APT::Sandbox::User=root", "download", package]
    if subprocess.run(fetch, cwd=folder, capture_output=True).returncode:
        as_root("update", check=False)
        subprocess.run(fetch, cwd=folder, check=True)
    return next(Path(folder).glob(f"{package}_*.deb"))


def unpack_iiod():
    with tempfile.TemporaryDirectory() as folder:
        iiod = download("iiod", folder)
        # libiio0 brings all else that it needs. This one's name differs between releases.
        needs = subprocess.run(["dpkg-deb", "--field", iiod, "Depends"], check=True, capture_output=True, text=True)
        for package in (*(download(name, folder) for name in re.findall(r"libaio\w+", needs.stdout)), iiod):
            subprocess.run(["dpkg-deb", "--extract", package, UNPACKED], check=True)


if __name__ == "__main__":
    found = {
        "libiio0": find_library("iio"),
        "chromium": shutil.which("chromium"),
        "iproute2": shutil.which("ip"),
        "git": shutil.which("git"),
        "gnuradio": shutil.which("grcc"),
    }
    missing = [package for package, place in found.items() if not place]
    if not shutil.which("apt-get") and (missing or not IIOD.exists()):
        sys.exit(f"The tests need what Debian calls {', '.join(found)}, and its iiod unpacked as {IIOD}.")
    if missing:
        as_root("update", check=False)  # One stale source must not stop the install.
        as_root("install", "-y", "--no-install-recommends", *missing)
    if not IIOD.exists():
        unpack_iiod()
