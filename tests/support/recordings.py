"""Small recordings of known samples, in the forms that programs write."""

import io
import json
import struct
import tarfile
import zipfile
import zlib

import numpy as np

# Multiples of 1/128, which every sample type holds exactly.
RAILS = np.random.default_rng(0).integers(-128, 128, 2 * 1000) / 128
POWERS = (RAILS**2).reshape(-1, 200).sum(1) / 100


def encoded(dtype, rails=RAILS):
    dtype = np.dtype(dtype)
    if dtype.kind == "f":
        return rails.astype(dtype).tobytes()
    return ((rails + (dtype.kind == "u")) * 2.0 ** (8 * dtype.itemsize - 1)).astype(dtype).tobytes()


def chunk(name, body, size=None, pad=b"\0"):
    return name + struct.pack("<I", len(body) if size is None else size) + body + pad * (len(body) % 2)


def fmt(tag=1, bits=16, channels=2):
    body = struct.pack("<HHIIHH", tag, channels, 48_000, 48_000 * channels * bits // 8, channels * bits // 8, bits)
    return chunk(b"fmt ", body + (struct.pack("<HHIH14x", 22, bits, 3, 3) if tag == 0xFFFE else b""))


def wav(*chunks, magic=b"RIFF"):
    return chunk(magic, b"WAVE" + b"".join(chunks), pad=b"")


def npy(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


def sdriq(bits, samples):
    head = struct.pack("<IQQII", 48_000, 915_000_000, 0, bits, 0)
    return head + struct.pack("<I", zlib.crc32(head)) + samples


def meta(datatype="ci16_le", captures=({"core:sample_start": 0},), **more):
    whole = {"core:datatype": datatype, "core:version": "1.0.0"} | {f"core:{key}": v for key, v in more.items()}
    return json.dumps({"global": whole, "captures": captures, "annotations": []}).encode()


def archive(files, mode):
    buffer = io.BytesIO()
    if mode == "zip":
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as zipped:
            for name, data in files.items():
                zipped.writestr(zipfile.ZipInfo(name), data)
    else:
        with tarfile.open(fileobj=buffer, mode=mode) as tar:
            for name, data in files.items():
                info = tarfile.TarInfo(name)
                info.size = len(data)
                tar.addfile(info, io.BytesIO(data))
    return buffer.getvalue()
