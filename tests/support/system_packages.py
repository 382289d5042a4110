"""Finds, or installs from Debian, what the tests need beyond pip."""

import os
import shutil
import subprocess
import sys
from ctypes.util import find_library

FOUND = {
    "libiio0": find_library("iio"),
    "chromium": shutil.which("chromium"),
    "iproute2": shutil.which("ip"),
    "git": shutil.which("git"),
}

if missing := [package for package, found in FOUND.items() if not found]:
    if not shutil.which("apt-get"):
        sys.exit(f"The tests need what Debian calls {', '.join(missing)}. Install that, and try again.")
    apt = ["env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
    if os.geteuid() != 0:
        apt.insert(0, "sudo")
    subprocess.run([*apt, "update"], check=False)  # One stale source must not stop the install.
    subprocess.run([*apt, "install", "-y", "--no-install-recommends", *missing], check=True)
