"""Which processes a run needs, and what each is told. This is the one place that hands out secrets."""

import math
from collections.abc import Mapping
from pathlib import Path
from secrets import randbits

from configs.arrays import Flags
from configs.coding import block_format
from configs.estimator import CancellerFormat
from configs.geometry import (
    FILLED_WIDTH,
    FrameFormat,
    SlotFormat,
    alice_predicts,
    block_of,
    blocks_between_polls,
    fills_band,
    is_adaptive,
    is_streamed,
    lead_of,
    pilot_age,
    willie_tracks,
)
from configs.keying import Secret, Secrets, child_of
from configs.laws_in_use import an_law, power_rule, public_laws
from configs.plugins import UserCode
from configs.radios.spec import ANY_CLOCK_PPM
from configs.schema import ROLES, Settings
from configs.seeds import derive
from configs.wardens import running_wardens, rx_format, rx_shape
from nodes.transport import specs
from nodes.transport.specs import ChannelSpec, FrontEndSpec, ProcessSpec, Scales, TrafficSpec

Plan = dict[str, ProcessSpec]  # By the name of the process.

# Enough samples in a message to hide Python's cost, and few enough to stay in the processor's cache.
BATCH_SAMPLES = 1 << 20
MAX_BATCH = 2048


def plan_nodes(settings: Settings, secrets: Secrets, wardens: Mapping[str, UserCode], file: bytes | None) -> Plan:
    """Alice, Bob and Willie. `wardens` has the code of the user's own, and `file` is for Alice to send."""
    point, slot = settings.model.point(), SlotFormat.of(settings)
    traffic = TrafficSpec(
        waveform=settings.alice.waveform, block=block_format(settings.frame, point.rate), key=secrets.link
    )
    alice = specs.AliceSpec(
        point=point,
        rule=power_rule(settings),
        slot=slot,
        traffic=traffic,
        muted=settings.alice.muted,
        horizon=pilot_age(settings) if alice_predicts(settings) else None,
        secret=secrets.alice,
        file=file,
    )
    if settings.bob.wrong_key:
        traffic = traffic.model_copy(update={"key": child_of(secrets.bob, "wrong key")})
    canceller = _canceller(settings, secrets) if is_adaptive(settings) else None
    bob = specs.BobSpec(
        point=point,
        slot=slot,
        traffic=traffic,
        an_law=an_law(settings),
        lands_at_q=alice.rule.lands_at_q,
        canceller=canceller,
        secret=secrets.bob,
    )
    if any(value for _, value in settings.leak):
        alice = specs.LeakyAliceSpec(**dict(alice), leak=settings.leak)
        bob = specs.LeakyBobSpec(**dict(bob), leak=settings.leak)
    nodes = alice, bob, plan_willie(settings, wardens)
    return {role: spec for role, spec in zip(ROLES, nodes, strict=True) if role in settings.radio.roles}


def plan_willie(settings: Settings, wardens: Mapping[str, UserCode]) -> specs.WillieSpec:
    """He is given no secret."""
    return specs.WillieSpec(
        settings=settings.public,
        guard=settings.guard,
        laws=public_laws(settings),
        detectors=running_wardens(settings),
        wardens=dict(wardens),
        horizon=FrameFormat.of(settings).pilot_to_data if willie_tracks(settings) else None,
    )


def new_run_tag(settings: Settings, first_slot: int = 0) -> int:
    """What Bob's beacons carry, to tell this stretch of this run from any other. The loopback's must be repeatable."""
    sent = repr((settings.model, settings.alice, settings.bob, settings.leak, first_slot))
    return (int(derive(settings.run.seed, sent)[:4], 16) if settings.radio.is_loopback else randbits(16)) - 2**15


def plan_capture(settings: Settings, path: Path, heard: Flags, scale: float) -> Plan:
    """The process that plays Willie the slots of a capture."""
    shape = {"length": rx_shape(settings, "willie")[1], "samples_per_symbol": rx_format(settings, "willie")[1]}
    return {
        "player": specs.CapturePlayerSpec(
            path=str(path), heard=heard.tobytes(), scale=scale, batch=_batch(settings), **shape
        )
    }


def plan_referee(nodes: Plan) -> specs.RefereeSpec:
    """For the run of these nodes."""
    alice, bob = nodes["alice"], nodes["bob"]
    assert isinstance(alice, specs.AliceSpec) and isinstance(bob, specs.BobSpec)
    return specs.RefereeSpec(alice=alice, bob_secret=bob.secret)


def plan_listeners(settings: Settings) -> Plan:
    """The stand-ins for the three nodes while a calibration listens to the band."""
    radio = settings.radio
    centre, reach = radio.offset_hz / radio.sample_rate_hz, FILLED_WIDTH / radio.samples_per_symbol / 2
    return {role: specs.ListenerSpec(role=role, band=(centre - reach, centre + reach)) for role in radio.roles}


def plan_sounders(settings: Settings, secrets: Secrets) -> Plan:
    """The stand-ins for the three nodes while a bench is calibrated."""
    slot, canceller = SlotFormat.of(settings), _canceller(settings, secrets)
    return {role: specs.SounderSpec(role=role, slot=slot, canceller=canceller) for role in settings.radio.roles}


def plan_loopback(settings: Settings, secrets: Secrets, run_tag: int = 0) -> Plan:
    """The simulated air: ideal, or impaired and behind front ends."""
    if is_streamed(settings):
        front_ends = {role: _front_end(settings, secrets, role, _loopback_scales(settings), run_tag) for role in ROLES}
        channel, carrier_hz = _channel(settings, secrets), settings.radio.carrier_hz
        return {"air": specs.ImpairedLoopbackSpec(channel=channel, carrier_hz=carrier_hz, front_ends=front_ends)}
    air = specs.LoopbackSpec(
        channel=_channel(settings, secrets),
        slot=SlotFormat.of(settings),
        willie=rx_format(settings, "willie"),
        unshaped_an=settings.leak.unshaped_an,
        batch=_batch(settings),
    )
    return {"air": air}


def plan_radios(
    settings: Settings, secrets: Secrets, scales: Mapping[str, Scales], run_tag: int = 0, listens_only: bool = False
) -> Plan:
    """A process for each role's radio, or on the loopback one for all three in their room."""
    mode = {"listens_only": listens_only}
    radios = {role: settings.radio.config_of(role).model_copy(update=mode) for role in settings.radio.roles}
    fronts = {
        role: _front_end(settings, secrets, role, scales[role], run_tag).model_copy(update=mode) for role in radios
    }
    if not settings.radio.is_loopback:
        return {f"{role}-radio": specs.RadioMediumSpec(radio=radios[role], front_end=fronts[role]) for role in radios}
    air = specs.RoomLoopbackSpec(
        room=room_spec(settings, secrets),
        bench=settings.bench,
        noise_seed=secrets.noise_seed,
        radios=radios,
        front_ends=fronts,
    )
    return {"air": air}


def room_spec(settings: Settings, secrets: Secrets) -> specs.RoomSpec:
    """The virtual room. `bench.seed` furnishes it, and the run's seed or key picks the moment."""
    radio = settings.radio
    return specs.RoomSpec(
        room=settings.room,
        air=settings.air,
        carrier_hz=radio.carrier_hz,
        sample_rate_hz=radio.sample_rate_hz,
        offset_hz=radio.offset_hz,
        band_hz=radio.sample_rate_hz / radio.samples_per_symbol,
        seed=derive(settings.bench.seed, "room"),
        moment_seed=secrets.fading_seed,
    )


def plan_replay(settings: Settings, recordings: Mapping[str, Path]) -> Plan:
    """The process that plays each role's recording."""
    player = specs.ReplaySpec(
        slot=SlotFormat.of(settings),
        recordings={role: str(path) for role, path in recordings.items()},
        shapes={role: rx_shape(settings, role) for role in ROLES},
        willie=rx_format(settings, "willie"),
        batch=_batch(settings),
    )
    return {"player": player}


def _batch(settings: Settings) -> int:
    if settings.run.batch != "auto":
        return settings.run.batch
    fits = BATCH_SAMPLES // math.prod(rx_shape(settings, "willie"))
    # A short run would spend longer on touching the memory of large batches than they save.
    return min(max(min(fits, settings.run.slots // 32), fits // 8, 1), MAX_BATCH)


def _front_end_secret(secrets: Secrets, role: str) -> Secret:
    """For what a role's front end adds to its node's signal."""
    return child_of({"alice": secrets.alice, "bob": secrets.bob}[role], "front end")


def _canceller(settings: Settings, secrets: Secrets) -> specs.CancellerSpec:
    return specs.CancellerSpec(format=CancellerFormat.of(settings), fill_secret=_front_end_secret(secrets, "bob"))


def _channel(settings: Settings, secrets: Secrets) -> ChannelSpec:
    return ChannelSpec(
        air=settings.air,
        own_fading=settings.tables.fading or settings.tables.trace,
        point=settings.model.point(),
        lead=lead_of(settings),
        fading_seed=secrets.fading_seed,
        noise_seed=secrets.noise_seed,
    )


def _front_end(settings: Settings, secrets: Secrets, role: str, scales: Scales, run_tag: int) -> FrontEndSpec:
    radio, is_foreign = settings.radio, role == "willie" and settings.radio.stream is not None
    clocks_ppm = radio.spec.clock_ppm + (ANY_CLOCK_PPM if is_foreign else radio.spec.clock_ppm)
    ahead = radio.queue_of(role)
    # The transmitters emulate the fading. Willie's radio must not know it.
    emulates = radio.fading == "emulated" and role != "willie"
    dithers = role == "alice" and scales.tx_step and not settings.leak.rounding
    return FrontEndSpec(
        role=role,
        frame=FrameFormat.of(settings),
        lead=lead_of(settings),
        block=block_of(settings, role),
        queued=0 if radio.is_loopback else ahead + 2 * radio.buffer_of(role),
        ahead=ahead,
        poll_blocks=blocks_between_polls(radio, role),
        sample_rate_hz=radio.sample_rate_hz,
        offset_hz=radio.offset_hz,
        search_hz=1.2e-6 * clocks_ppm * radio.carrier_hz + abs(settings.air.carrier_offset_hz),
        run_tag=run_tag,
        is_foreign=is_foreign,
        oversampling=rx_format(settings, role).samples_per_symbol,
        newest_pilot=willie_tracks(settings),
        listens_only=False,
        patience_seconds=ahead / 4 / radio.sample_rate_hz if radio.realtime and not radio.is_loopback else math.inf,
        scales=scales.model_copy(update={"rx_limit": math.inf}) if is_foreign else scales,
        emulated_fading=_channel(settings, secrets) if emulates else None,
        fill_secret=_front_end_secret(secrets, role) if fills_band(settings) and role != "willie" else None,
        dither_secret=_front_end_secret(secrets, role) if dithers else None,
    )


def _loopback_scales(settings: Settings) -> Scales:
    """The simulated radios work in the model's own units."""
    model, air = settings.model, settings.air
    weakest = (
        1
        if settings.radio.fading == "emulated"
        else min(1, model.mean_gain("ab"), model.mean_gain("bw"), model.mean_gain("bb"))
    )
    # Beacons and probes stand 35 dB above the noise, and above the AN, where the radios have room for that.
    beacon = math.sqrt(max(3000 * max(model.noise_a, model.noise_b, model.noise_w) / weakest, 10 * model.pb_max))
    limit = math.sqrt(air.full_scale) if air.adc_bits else math.inf
    return Scales(
        transmit=dict.fromkeys(("ab", "aw", "ba", "bb", "bw"), 1.0),
        receive=1.0,
        beacon=min(beacon, limit / 3, math.sqrt(air.saturation or math.inf) / 4),
        extra_phi=model.phi,
        tx_step=0.0,
        tx_limit=math.inf,
        rx_limit=limit * (1 - 1.5 * 2.0 ** (1 - air.adc_bits)) if air.adc_bits else math.inf,
    )
