"""A node that cipc does not have: it sends noise with the data of every other slot."""

from nodes.phy.keystream import stream_of
from nodes.transport.messages import TxBatch


class Jammer:
    def __init__(self, spec):
        self._noise, self._symbols = stream_of(spec.secret, "noise"), spec.slot.burst_length

    def listen(self, heard):
        power = 20.0 * (active := heard.slots % 2 == 0)
        noise = self._noise.gaussian(heard.slots[active], self._symbols, power[active])
        return {"power": power}, TxBatch(first=heard.first, count=len(power), active=active, power=power, samples=noise)
