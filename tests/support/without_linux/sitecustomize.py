"""With this folder on PYTHONPATH, no Python process has the calls that Linux has and macOS lacks."""

import ctypes
import errno
import os
import posix
import re
import select
import signal
import socket
import sys
import time

LINUX_ONLY = {
    os: r"memfd_create|MFD_\w+|O_(PATH|TMPFILE|DIRECT|NOATIME)|sched_(?!yield|get_priority)\w+|SCHED_(BATCH|IDLE)"
    r"|pidfd_open|P_PIDFD|eventfd\w*|pipe2|splice|copy_file_range|fdatasync|posix_f(advise|allocate)|[gs]etres[ug]id"
    r"|(get|set|list|remove)xattr|getrandom|waitid",
    select: r"epoll|POLLRDHUP",
    signal: r"pidfd_send_signal|sigtimedwait|sigwaitinfo|SIGRTM(IN|AX)|SIGPWR",
    socket: r"SOCK_(SEQPACKET|CLOEXEC|NONBLOCK)|SO_(PEERCRED|PASSCRED)|TCP_(KEEPIDLE|USER_TIMEOUT|QUICKACK|CORK)",
    time: r"CLOCK_BOOTTIME|pthread_getcpuclockid",
}
LONGEST_SOCKET_PATH = 103


def find_symbol(library, name, find=ctypes.CDLL.__getitem__):
    if name == "prctl":
        raise AttributeError(f"{name}: symbol not found")
    return find(library, name)


def refuse(event, arguments):
    if event in ("open", "os.listdir", "os.scandir") and isinstance(arguments[0], str | bytes | os.PathLike):
        if re.match(r"/(proc|sys|dev/shm)(/|$)", path := os.fsdecode(arguments[0])):
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), path)
    elif event in ("socket.bind", "socket.connect") and isinstance(arguments[1], str | bytes):
        path = os.fsencode(arguments[1])
        if path.startswith(b"\0") or len(path) > LONGEST_SOCKET_PATH:
            raise OSError(errno.EINVAL, "No such address is allowed", path)


if __name__ == "sitecustomize":
    for module, pattern in [*LINUX_ONLY.items(), (posix, LINUX_ONLY[os])]:
        for name in filter(re.compile(pattern).fullmatch, dir(module)):
            delattr(module, name)
            if name in getattr(module, "__all__", ()):
                module.__all__.remove(name)
    ctypes.CDLL.__getitem__ = find_symbol
    sys.addaudithook(refuse)
