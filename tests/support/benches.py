"""A virtual bench in a process of its own, reached through the real libiio."""

from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import iio

from configs.loader import load
from driving import started, wait_for


@dataclass
class Bench:
    config: Path

    def uri(self, role):
        uri = load(self.config).radio.of(role).uri
        assert uri.startswith("ip:127.0.0.1:")
        return uri

    def _phy(self, role, action):
        context = iio.Context(self.uri(role))
        return action(context.find_device("ad9361-phy"))

    def inject(self, role, fault):
        self._phy(role, lambda phy: setattr(phy.debug_attrs["fault"], "value", fault))

    def radiated(self, role):
        return self._phy(role, lambda phy: float(phy.debug_attrs["radiated"].value))

    def is_off(self, role):
        def look(phy):
            gain = phy.find_channel("voltage0", True).attrs["hardwaregain"].value
            return phy.find_channel("altvoltage1", True).attrs["powerdown"].value == "1" and gain.startswith("-89.75")

        return self._phy(role, look)


@contextmanager
def virtual_bench(folder, *settings):
    config = folder / "bench.toml"
    with started("virtual-bench", "--write-config", config, *(f"--set={s}" for s in settings)) as process:
        wait_for(lambda: config.exists() or process.poll() is not None)
        assert process.poll() is None, process.communicate()
        yield Bench(config)
