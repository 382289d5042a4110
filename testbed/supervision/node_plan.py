"""What each node of a scenario is told. Only this and `media_plan` hand out secrets."""

import math
from collections.abc import Callable, Mapping

from configs.building import scenario_of
from configs.coding import block_format
from configs.geometry import FILLED_WIDTH
from configs.keying import Secrets, child_of
from configs.laws_in_use import an_law, jammer_law, power_rule, public_laws, trust_of
from configs.plugins import UserCode
from configs.scenario import Scenario
from configs.schema import Settings
from nodes.specs import ProcessSpec
from nodes.specs import programs as specs

Plan = dict[str, ProcessSpec]  # By the name of the process.


def plan_nodes(
    settings: Settings,
    secrets: Secrets,
    wardens: Mapping[str, UserCode],
    file: bytes | None,
    restarts: tuple[int, ...] = (),
    quota: int | None = None,
    means_at: Callable[[str], dict[str, float]] = lambda _: {},
) -> Plan:
    """`wardens` has the user's own code. Alice sends `file`, in a `quota` of packets. `restarts` are for a replay.

    `means_at` gives the mean gains to each warden, as calibrated.
    """
    scenario, plan = scenario_of(settings), Plan()
    for name, node in scenario.nodes.items():
        match node.program:
            case "alice":
                plan[name] = _alice(settings, name, secrets, file, quota)
            case "bob":
                plan[name] = _bob(settings, name, secrets)
            case "willie":
                plan[name] = plan_willie(settings.with_measured(means_at(name)), wardens, restarts, name)
            case "jammer":
                plan[name] = _jammer(settings, name, secrets)
    return plan


def plan_willie(
    settings: Settings, wardens: Mapping[str, UserCode], restarts: tuple[int, ...] = (), name: str = "willie"
) -> specs.WillieSpec:
    """He is given no secret."""
    scenario = scenario_of(settings)
    return specs.WillieSpec(
        prefix=scenario.nodes[name].prefix,
        settings=settings.public,
        guard=settings.guard,
        laws=public_laws(settings),
        detectors=scenario.wardens,
        wardens=dict(wardens),
        horizon=scenario.frame.pilot_to_data if scenario.nodes[name].predicts else None,
        raw=scenario.nodes[name].raw,
        leader=scenario.leader,
        restarts=restarts,
        stop_slot=settings.run.slots,
    )


def plan_referee(nodes: Plan) -> specs.RefereeSpec:
    """For the run of these nodes."""
    alice, bob, jammer = nodes["alice"], nodes["bob"], nodes.get("jammer")
    assert isinstance(alice, specs.AliceSpec) and isinstance(bob, specs.BobSpec)
    assert jammer is None or isinstance(jammer, specs.JammerSpec)
    wardens = {name: spec.prefix for name, spec in nodes.items() if isinstance(spec, specs.WillieSpec)}
    return specs.RefereeSpec(
        alice=alice, bob_secret=bob.secret, has_an=bob.an_law.pieces[-1][1] > 0, jammer=jammer, wardens=wardens
    )


def plan_listeners(settings: Settings, tones: Mapping[str, float] | None = None) -> Plan:
    """The stand-ins for the nodes while a calibration listens to the band, or each sender to its own tone."""
    radio = settings.radio
    centre, reach = radio.offset_hz / radio.sample_rate_hz, FILLED_WIDTH / radio.samples_per_symbol / 2
    band = centre - reach, centre + reach
    return {
        name: specs.ListenerSpec(prefix="", role=name, band=band, tone=(tones or {}).get(name))
        for name in scenario_of(settings).nodes
    }


def plan_sounders(settings: Settings, secrets: Secrets) -> Plan:
    """The stand-ins for the nodes while a bench is calibrated."""
    scenario = scenario_of(settings)
    canceller = _canceller(scenario, secrets)
    assert canceller, "Bob fits his leakage behind any front end."
    senders = scenario.leader, *scenario.taking("answers")
    return {
        name: specs.SounderSpec(
            prefix="", role=name, senders=senders, slot=scenario.frame.slot, canceller=canceller, slips=_slips(settings)
        )
        for name in scenario.nodes
    }


def _alice(settings: Settings, name: str, secrets: Secrets, file: bytes | None, quota: int | None) -> specs.AliceSpec:
    scenario = scenario_of(settings)
    alice = specs.AliceSpec(
        prefix=scenario.nodes[name].prefix,
        point=settings.model.point(),
        rule=power_rule(settings),
        slot=scenario.frame.slot,
        traffic=_traffic(settings, secrets),
        muted=settings.alice.is_silent,
        has_ramps=settings.bob.has_an or settings.jammer.is_on,
        horizon=scenario.pilot_age if scenario.nodes[name].predicts else None,
        trust=trust_of(settings),
        secret=secrets.of(name),
        file=file,
        quota=quota,
    )
    is_leaky = _is_leaky(settings) and not settings.alice.absent
    return specs.LeakyAliceSpec(**dict(alice), leak=settings.leak) if is_leaky else alice


def _bob(settings: Settings, name: str, secrets: Secrets) -> specs.BobSpec:
    scenario, traffic = scenario_of(settings), _traffic(settings, secrets)
    if settings.bob.wrong_key:
        traffic = traffic.model_copy(update={"key": child_of(secrets.of(name), "wrong key")})
    bob = specs.BobSpec(
        prefix=scenario.nodes[name].prefix,
        point=settings.model.point(),
        slot=scenario.frame.slot,
        traffic=traffic,
        an_law=an_law(settings),
        lands_at_q=power_rule(settings).lands_at_q,
        canceller=_canceller(scenario, secrets),
        slips=_slips(settings),
        secret=secrets.of(name),
    )
    if (antennas := scenario.nodes[name].an_antennas) > 1:
        streams = settings.an_streams if settings.bob.has_random_covariance else None
        return specs.ArrayBobSpec(**dict(bob), antennas=antennas, streams=streams)
    return specs.LeakyBobSpec(**dict(bob), leak=settings.leak) if _is_leaky(settings) else bob


def _jammer(settings: Settings, name: str, secrets: Secrets) -> specs.JammerSpec:
    scenario = scenario_of(settings)
    return specs.JammerSpec(
        prefix=scenario.nodes[name].prefix,
        power_max=settings.jammer.power_max,
        law=jammer_law(settings),
        slot=scenario.frame.slot,
        secret=secrets.of(name),
    )


def _slips(settings: Settings) -> specs.SlipSpec | None:
    """A transmitter that stalls for longer than its queues last overflows too, which its own beacons show."""
    scenario = scenario_of(settings)
    if not (radio := scenario.devices.get("alice")):
        return None
    frames = 2 * math.ceil(radio.queue / scenario.frame.samples) + 2
    return specs.SlipSpec(most_frames=frames, frame_symbols=scenario.frame.symbols, stop_slot=settings.run.slots)


def _is_leaky(settings: Settings) -> bool:
    return any(value for _, value in settings.leak)


def _traffic(settings: Settings, secrets: Secrets) -> specs.TrafficSpec:
    block = block_format(settings.frame, settings.model.point().rate)
    return specs.TrafficSpec(waveform=settings.alice.waveform, block=block, key=secrets.link)


def _canceller(scenario: Scenario, secrets: Secrets) -> specs.CancellerSpec | None:
    if not scenario.canceller:
        return None
    return specs.CancellerSpec(format=scenario.canceller, fill_secret=secrets.of_front_end(scenario.leader))
