"""The kinds of radio, each with its limits and its driver."""

from configs.radios import pluto
from configs.radios.limits import RadioLimits

# The values of radio.kind, beside "loopback".
KINDS = {"pluto": pluto.LIMITS}
# The loopback's own radios, and any receiver behind GNU Radio.
PLAIN, ZMQ = "plain", "zmq"
OTHER_KINDS = {
    PLAIN: RadioLimits(driver="", clock_ppm=pluto.CLOCK_PPM),
    ZMQ: RadioLimits(driver="nodes.radios.zmq_stream:ZmqReceiver"),
}


def limits_of(kind: str) -> RadioLimits:
    return KINDS.get(kind) or OTHER_KINDS[kind]
