"""Which processes carry a scenario's samples, and what each is told."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from secrets import randbits

from analysis.storage.sigmf_writer import raw_paths
from configs.arrays import Flags
from configs.building import scenario_of
from configs.keying import Secrets, child_of
from configs.scenario import Scenario, Simulation, Slots, Stream
from configs.schema import Settings
from configs.seeds import derive
from nodes.specs import media as specs
from nodes.specs.media import Scales
from testbed.supervision.node_plan import Plan

# Enough samples in a message to hide Python's cost, and few enough to stay in the processor's cache.
BATCH_SAMPLES = 1 << 20
MAX_BATCH = 2048


def plan_medium(
    settings: Settings,
    secrets: Secrets,
    scales: Mapping[str, Scales] | None = None,
    run_tag: int = 0,
    listens_only: bool = False,
    tones: Mapping[str, specs.Tone] | None = None,
    amend: Callable[[specs.FrontEndSpec], specs.FrontEndSpec] = lambda front: front,
) -> Plan:
    """One process for each device, or else one for all. Radios that need a calibration take its `scales`.

    Front ends that only listen send nothing, or else their `tones`. `amend` may change each front end.
    """
    scenario = scenario_of(settings)
    if isinstance(medium := scenario.medium, Slots):
        air = specs.SlotsSpec(
            nodes=scenario.nodes,
            channel=_channel(settings, secrets),
            interference=scenario.interference,
            slot=scenario.frame.slot,
            unshaped_an=medium.unshaped_an,
            batch=_batch(settings),
        )
        return {"air": air}
    assert isinstance(medium, Stream)
    fronts = {}
    for name in scenario.nodes:
        own = scales[name] if scales else _in_model_units(settings, medium, name)
        front = fronts[name] = amend(_front_end(settings, medium, secrets, name, own, run_tag))
        if listens_only:
            tone = tones.get(name) if tones else None
            radio = front.radio.model_copy(update={"transmits": tone is not None, "split_hz": 0})
            fronts[name] = front.model_copy(update={"radio": radio, "listens_only": True, "tone": tone})
    if medium.simulation:
        return {"air": specs.StreamSpec(front_ends=fronts, air=air_spec(settings, medium.simulation, secrets))}
    return {f"{name}-radio": specs.StreamSpec(front_ends={name: front}, air=None) for name, front in fronts.items()}


def plan_playback(settings: Settings, files: Mapping[str, Path], held: Flags | None = None, scale: float = 1.0) -> Plan:
    """The process that plays each node its file. Files that have only the `held` slots are multiplied by `scale`."""
    scenario, tracks = scenario_of(settings), {}
    for name, path in files.items():
        raw, (raw_path, marks) = scenario.nodes[name].raw, raw_paths(path)
        tracks[name] = specs.Track(
            path=str(path),
            turn=scenario.nodes[name].turn,
            shape=scenario.heard_shape(name),
            samples_per_symbol=scenario.nodes[name].samples_per_symbol,
            raw=specs.RawTrack(path=str(raw_path), marks=str(marks), samples=raw.samples) if raw else None,
            held=None if held is None else held.tobytes(),
            scale=scale,
        )
    return {"player": specs.PlaybackSpec(tracks=tracks, slot=scenario.frame.slot, batch=_batch(settings))}


def air_spec(settings: Settings, simulation: Simulation, secrets: Secrets) -> specs.AirSpec:
    scenario = scenario_of(settings)
    heard = {name: link for name, link in scenario.links.items() if link.ear in scenario.nodes and not link.reverse_of}
    return specs.AirSpec(
        simulation=simulation,
        paths=scenario.paths,
        trace=settings.tables.room_trace,
        bursts=scenario.bursts,
        interference=scenario.interference,
        sample_rate_hz=settings.radio.sample_rate_hz,
        links={name: (link.sender, link.ear) for name, link in heard.items() if simulation.reports_gains},
        fading_seed=secrets.fading_seed,
        noise_seed=secrets.noise_seed,
    )


def new_run_tag(settings: Settings, first_slot: int = 0) -> int:
    """What the beacons carry, to tell this stretch of this run from any other. With no device it is repeatable."""
    sent = repr((settings.model, settings.alice, settings.bob, settings.leak, first_slot))
    return (randbits(16) if scenario_of(settings).devices else int(derive(settings.run.seed, sent)[:4], 16)) - 2**15


def _batch(settings: Settings) -> int:
    if settings.run.batch != "auto":
        return settings.run.batch
    scenario = scenario_of(settings)
    fits = BATCH_SAMPLES // max(map(scenario.heard_samples, scenario.nodes))
    # A short run would spend longer on touching the memory of large batches than they save.
    return min(max(min(fits, settings.run.slots // 32), fits // 8, 1), MAX_BATCH)


def _channel(settings: Settings, secrets: Secrets) -> specs.ChannelSpec:
    return specs.ChannelSpec(
        links=scenario_of(settings).links,
        own_fading=settings.tables.fading or settings.tables.trace,
        lead=scenario_of(settings).lead,
        fading_seed=secrets.fading_seed,
        noise_seed=secrets.noise_seed,
    )


def _front_end(
    settings: Settings, stream: Stream, secrets: Secrets, name: str, scales: Scales, run_tag: int
) -> specs.FrontEndSpec:
    scenario = scenario_of(settings)
    node, radio = scenario.nodes[name], scenario.radios[name]
    # A listener's radio is told no secret, and nothing of the fading.
    secret = secrets.of_front_end(name) if radio.transmits else None
    emulation = None
    if secret and scenario.passes:
        emulation = specs.EmulationSpec(channel=_channel(settings, secrets), passes=_passes_of(scenario, name))
    predistortion = cover = carrier_cover = watch = None
    if secret and (stream.cancels_image or stream.cancels_carrier):
        predistortion = specs.PredistortionSpec(
            image=stream.cancels_image, carrier=stream.cancels_carrier, secret=secret, held=None
        )
    if secret and stream.cover and name == scenario.leader:
        cover = specs.CoverSpec(power=stream.cover * _unit_at_warden(scenario, scales), secret=secret)
    if secret and stream.carrier_cover and name == scenario.leader:
        carrier_cover = specs.CoverSpec(power=stream.carrier_cover * _unit_at_warden(scenario, scales), secret=secret)
    if node.turn == "listens" and stream.is_watched:
        watch = specs.WatchSpec(
            cancels_tone="leak.carrier" not in scenario.leaks, covers_carrier=bool(stream.carrier_cover)
        )
    if name in stream.absent:
        radio, predistortion = radio.model_copy(update={"starts_off": True}), None
    return specs.FrontEndSpec(
        radio=radio,
        turn=node.turn,
        leader=scenario.leader,
        answering=tuple(scenario.taking("answers")),
        frame=scenario.frame,
        heard_pass=next((k for k, ears in enumerate(scenario.passes) if name in ears), 0),
        lead=scenario.lead,
        has_real_fading=scenario.measures_gains,
        offset_hz=stream.offset_hz,
        run_tag=run_tag,
        antennas=node.antennas,
        oversampling=node.samples_per_symbol,
        raw=node.raw,
        newest_pilot=node.newest_pilot,
        pilots_to_the_end=stream.pilots_to_the_end,
        listens_only=False,
        tone=None,
        scales=scales,
        emulation=emulation,
        fill_secret=secret if scenario.fills_band else None,
        dither_secret=secret if node.turn == "answers" and stream.dithers and radio.dac_step else None,
        predistortion=predistortion,
        cover=cover,
        carrier_cover=carrier_cover,
        opens_by_clock=stream.hides_probes or scenario.taking("answers")[0] in stream.absent,
        round_trip=0.0,
        keyed_probe=None,
        is_absent=name in stream.absent,
        watch=watch,
        reports_alignment=False,
        tilt_secret=child_of(secrets.link, "tilt") if stream.tilts and secret else None,
    )


def _unit_at_warden(scenario: Scenario, scales: Scales) -> float:
    """The power at the leader's converter that a listener hears as he hears one unit of AN, on average."""
    if not scenario.passes:
        return scales.unfaded**2
    name = _passes_of(scenario, scenario.leader)[-1][1]
    return scales.transmit[name] ** 2 * (scenario.links[name].held or scenario.links[name].mean_gain)


def _passes_of(scenario: Scenario, sender: str) -> tuple[tuple[str | None, str], ...]:
    link_to = {link.ear: name for name, link in scenario.links.items() if link.sender == sender}
    has_pilot = sender == scenario.leader
    return tuple((link_to[early] if has_pilot else None, link_to[late]) for early, late in scenario.passes)


def _in_model_units(settings: Settings, stream: Stream, name: str) -> Scales:
    """For plain simulated radios, which need no calibration."""
    scenario, simulation = scenario_of(settings), stream.simulation
    assert simulation and not simulation.is_calibrated
    radio, leader = scenario.radios[name], scenario.leader
    noise = max(node.noise or 0.0 for node in scenario.nodes.values())
    weakest = min(1, *(path.gain for path in scenario.paths if leader in path.ends))
    # Beacons and probes stand 35 dB above the noise, and above the AN, where the radios have room for that.
    wanted = math.sqrt(max(3000 * noise / weakest, 10 * max(settings.most_an, settings.jammer.power_max)))
    clipping = radio.full_scale if radio.adc_bits or radio.dac_bits else math.inf
    return Scales(
        transmit={link: 1.0 for link in scenario.links if scenario.links[link].sender == name},
        receive=1.0,
        beacon=min(wanted, clipping / 3, math.sqrt(simulation.flaws.get("saturation", math.inf)) / 4),
        extra_phi=scenario.nodes[leader].phi or 0.0,
    )
