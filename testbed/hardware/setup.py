"""Getting the radios, real or virtual, ready for a run."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from analysis.storage.files import validated
from analysis.storage.manifest import Manifest, Radios
from configs.arrays import Columns
from configs.building import described, scenario_of
from configs.building.derived import with_uris
from configs.building.radios import has_fir_loss
from configs.errors import BadInput, Failure
from configs.keying import Secrets
from configs.schema import Settings
from nodes.frontend.truth import true_columns
from nodes.radios.base import Survey
from nodes.specs.media import StreamSpec
from testbed.bench.launch import OwnBench, own_bench
from testbed.calibration import procedure, sounding
from testbed.calibration.gain_search import chosen_for
from testbed.calibration.hiding import quiet_start
from testbed.calibration.record import Calibration, stored_calibration
from testbed.calibration.scaling import map_model
from testbed.calibration.units import resolve_on, units_dbm
from testbed.hardware import doctor
from testbed.network.hub import Hub
from testbed.session.run_key import passing_key
from testbed.session.session import Options
from testbed.supervision.media_plan import new_run_tag, plan_medium
from testbed.supervision.node_plan import Plan
from testbed.supervision.radio_safety import require_consent


class Connected(NamedTuple):
    """`settings` lead to the radios, which may be those of the run's own `bench`."""

    settings: Settings
    survey: Survey
    bench: OwnBench | None = None


class Prepared(NamedTuple):
    """`settings` have their powers in the model's units. `amend` adds to rows what the bench knows of them."""

    settings: Settings
    media: Plan
    radios: Radios
    amend: Callable[[Columns], Columns]


@contextmanager
def connected(
    settings: Settings, secrets: Secrets, logs: Path, hub: Hub | None, transmit: bool, first_slot: int = 0
) -> Iterator[Connected]:
    """Check for consent, and that the radios are distinct and free. Everything that radiates calls this first."""
    require_consent(settings, transmit)
    scenario = scenario_of(settings)
    if scenario.bench and (faults := doctor.check_library(scenario).faults):
        raise Failure(faults[0])
    with ExitStack() as stack:
        bench = stack.enter_context(own_bench(settings, secrets, logs, first_slot)) if scenario.bench else None
        wired = bench.settings if bench else settings
        found = doctor.survey(scenario_of(wired), hub)
        if found.faults:
            kind = BadInput if any(doctor.shared_radios(scenario_of(wired), found.serials, hub)) else Failure
            raise kind("\n".join(found.faults))
        yield Connected(wired, found, bench)


@contextmanager
def prepared(
    manifest: Manifest,
    secrets: Secrets,
    folder: Path,
    options: Options,
    first_slot: int,
    to_design: Mapping[str, object],
) -> Iterator[Prepared]:
    """The processes that stream a run's radios, and what to record of them. It designs again from `to_design`."""
    settings, hub = manifest.settings, options.hub
    with connected(settings, secrets, folder / "logs", hub, options.transmit, first_slot) as (wired, found, bench):
        if first_slot and manifest.radios and manifest.radios.virtual != found.virtual:
            kind = "virtual" if manifest.radios.virtual else "real"
            raise BadInput(f"{folder} began on {kind} Plutos, and can resume only on {kind} ones. Start a new run.")
        if manifest.radios and manifest.radios.calibration:  # A resumed run keeps its units.
            complaint = f"The calibration in {folder / 'run.json'} is damaged"
            calibration = validated(Calibration, manifest.radios.calibration, complaint)
            calibration.checked(folder, wired, found.serials)
        else:
            calibration = _calibration_for(settings, wired, found, folder, hub)
        settings, radios = with_calibration(settings, calibration, found, to_design)
        scaling = map_model(calibration, settings).checked()
        scenario = replace(scenario_of(settings), description=described(settings, found.virtual))
        uris = {name: radio.uri for name, radio in scenario_of(wired).radios.items() if radio.uri}
        run_tag = new_run_tag(settings, first_slot)
        wired = settings.with_scenario(with_uris(scenario, uris))
        media = plan_medium(wired, secrets, scaling.scales, run_tag, amend=quiet_start(scaling, secrets))
        yield Prepared(settings.with_scenario(scenario), media, radios, partial(_with_truth, bench, media, first_slot))


def radios_for(settings: Settings, found: Survey, logs: Path, hub: Hub | None) -> sounding.Radios:
    """The radios that were `found`, for a calibration to use."""
    return procedure.radios_at(logs, hub, passing_key(settings), has_fir_loss(settings, found.virtual))


def _calibration_for(settings: Settings, wired: Settings, found: Survey, folder: Path, hub: Hub | None) -> Calibration:
    """The stored one if it serves as it is. Otherwise one is measured, and kept in the run's `folder`."""
    stored, radios = stored_calibration(settings, found.serials), radios_for(settings, found, folder / "logs", hub)
    if stored and settings.radio.calibration == "off":
        return chosen_for(stored, settings, radios.has_fir_loss)
    if stored and not (stored.has_lost_willie(settings) and scenario_of(settings).has_warden):
        return stored
    if stored:
        calibration = procedure.remeasure_willie(radios, stored, wired)
    else:
        calibration = procedure.calibrate(radios, wired, found.serials)
    calibration.save(folder / "calibration.json")
    if calibration.faults:
        raise Failure("The calibration failed.\n" + "\n".join(calibration.faults))
    return calibration


def with_calibration(
    settings: Settings, calibration: Calibration, found: Survey, to_design: Mapping[str, object] | None = None
) -> tuple[Settings, Radios]:
    """The settings with automatic gains, what is `to_design` and powers in dBm worked out, and what to record."""
    has_loss = has_fir_loss(settings, found.virtual)
    asked = calibration.applied_to(settings).replace(dict(to_design or {}))
    scaling = map_model(calibration, resolve_on(calibration, asked, has_loss))
    radios = Radios(
        virtual=found.virtual,
        serials=found.serials,
        calibrated=scaling.model,
        wardens=scaling.wardens,
        calibration=None if settings.radio.calibration == "off" else calibration.model_dump(),
        units_dbm=units_dbm(scaling, has_loss),
        warnings=calibration.warnings,
    )
    return scaling.settings, radios


def _with_truth(bench: OwnBench | None, media: Plan, first_slot: int, rows: Columns) -> Columns:
    if not (bench and bench.links):
        return rows
    streams = [spec for spec in media.values() if isinstance(spec, StreamSpec)]
    front_ends = {name: each for spec in streams for name, each in spec.front_ends.items()}
    return rows | true_columns(bench.true_gains, bench.links, front_ends, rows, first_slot)
