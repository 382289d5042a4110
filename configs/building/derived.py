"""Scenarios that follow from another: on a bench's URIs, resumed, replayed, or heard in captures."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from configs.building import build
from configs.errors import BadInput
from configs.laws.tables import LawTables
from configs.names import WARDENS
from configs.scenario import Playback, Scenario
from configs.schema import FLAWS, AirSettings, Settings
from configs.seeds import derive


def with_uris(scenario: Scenario, uris: Mapping[str, str]) -> Scenario:
    """With each radio that has no URI of its own led to one of these."""
    nodes = {
        name: replace(node, radio=node.radio.model_copy(update={"uri": uris[name]}))
        for name, node in scenario.nodes.items()
        if node.radio and not node.radio.uri and name in uris
    }
    return replace(scenario, nodes=scenario.nodes | nodes)


def on_a_bench(settings: Settings) -> Settings:
    """Settings whose scenario has a bench, whatever radios these name."""
    return settings.replace({"radio.kind": "pluto", "bench.start": True})


def for_calibration(settings: Settings) -> Settings:
    """The same radios in the same place, with nothing of the experiment."""
    kept = (*FLAWS, "delay", "full_scale", "interference", "interference_power", "interference_format")
    air = AirSettings(**{name: getattr(settings.air, name) for name in kept})
    base = Settings(radio=settings.radio, room=settings.room, bench=settings.bench, air=air)
    cast = {"willie.count": settings.willie.count, "jammer.position": settings.jammer.position}
    base = base.replace(cast | {"jammer.power_max": float(settings.jammer.is_on)})
    base = base.with_tables(LawTables(room_trace=settings.tables.room_trace))
    # A simulated room is calibrated at another moment than the run's, or the means would fit the run too well.
    seed = int(derive(settings.run.seed, "calibration")[:12], 16)
    # It hides nothing, and its controls need only the radiometer.
    open_ = {"leak.uncovered": True, "leak.tilt": True, "willie.strongest": False}
    return base.replace({"model.q": 1.0, "model.rate": 1.0, "run.seed": seed} | open_)


def source_of(scenario: Scenario) -> str | None:
    """The run whose samples are played, if this is no run of its own."""
    return scenario.medium.source if isinstance(scenario.medium, Playback) else None


def resumed(stored: Scenario, settings: Settings, folder: Path) -> Scenario:
    """It is built afresh, because a stranger's folder must not choose the programs, radios and files that are used."""
    if isinstance(medium := stored.medium, Playback):
        if stored.plays_recordings:
            raise BadInput(f"{folder} is a replay, which cannot be resumed. Replay {medium.source} again.")
        raise BadInput(f"{folder} is the score of a capture, which cannot be resumed. Run cipc score again.")
    scenario = build(settings)
    if _cast_of(scenario) != _cast_of(stored):
        raise BadInput("A resumed run keeps its kind of Willie: a Pluto, a stream, or none. Start a new run.")
    return scenario


def replayed(settings: Settings, source: Path | str, description: str) -> Scenario:
    """Every node hears again what it heard in the run at `source`, which had this `description`."""
    scenario = build(settings)
    medium = Playback(source=str(source), heard=tuple(scenario.nodes))
    return replace(scenario, medium=medium, has_referee=False, description=f"a replay of {description}")


def captured(settings: Settings, source: Path | str, description: str, captures: Sequence[str]) -> Scenario:
    """Willie hears the run at `source` in the captures of these names."""
    medium = Playback(source=str(source), heard=("willie",))
    description = f"{description.removesuffix(', with Willie behind GNU Radio')}, as heard in {', '.join(captures)}"
    return replace(with_one_warden(build(settings)), medium=medium, has_referee=False, description=description)


def with_one_warden(scenario: Scenario) -> Scenario:
    """Without the further wardens, and with the frames as they were sent for all of them."""
    nodes = {name: node for name, node in scenario.nodes.items() if name not in WARDENS[1:]}
    columns = {name: kind for name, kind in scenario.columns.items() if not any(each in name for each in WARDENS[1:])}
    return replace(scenario, nodes=nodes, columns=columns)


def _cast_of(scenario: Scenario) -> dict[str, str | None]:
    return {name: node.radio.kind if node.radio else None for name, node in scenario.nodes.items()}
