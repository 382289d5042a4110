"""Getting three Plutos, real or virtual, ready for a run."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

from analysis.storage.files import validated
from analysis.storage.manifest import Manifest, Radios
from configs.errors import BadInput, Failure
from configs.schema import Settings
from nodes.drivers.base import Survey
from testbed.bench.launch import own_bench
from testbed.calibration import procedure
from testbed.calibration.record import Calibration, stored_calibration
from testbed.calibration.scaling import map_model
from testbed.hardware import doctor
from testbed.network.hub import Hub
from testbed.supervision.plan import Plan, plan_radios
from testbed.supervision.radio_safety import require_consent


@contextmanager
def connected(settings: Settings, logs: Path, hub: Hub | None, transmit: bool) -> Iterator[tuple[Settings, Survey]]:
    """Settings whose URIs lead to three different, free radios. All that radiates comes this way, and needs consent."""
    require_consent(settings.radio, settings.bench, transmit)
    if settings.bench.start and (faults := doctor.check_library(settings.radio).faults):
        raise Failure(faults[0])
    with own_bench(settings, logs) if settings.bench.start else nullcontext(settings) as wired:
        found = doctor.survey(wired.radio, hub)
        if found.faults:
            kind = BadInput if any(doctor.shared_radios(wired.radio, found.serials, hub)) else Failure
            raise kind("\n".join(found.faults))
        yield wired, found


@contextmanager
def prepared(manifest: Manifest, folder: Path, hub: Hub | None, transmit: bool) -> Iterator[tuple[Plan, Radios]]:
    """The processes that stream a run's radios, and what to record of the radios."""
    settings = manifest.settings
    with connected(settings, folder / "logs", hub, transmit) as (wired, found):
        if manifest.radios and manifest.radios.calibration:  # A resumed run keeps its units.
            complaint = f"The calibration in {folder / 'run.json'} is damaged"
            calibration = validated(Calibration, manifest.radios.calibration, complaint)
            calibration.checked(folder, wired, found.serials)
        elif stored := stored_calibration(wired, found.serials):
            calibration = stored
        else:
            calibration = procedure.calibrate(wired, found.serials, folder / "logs", hub)
            calibration.save(folder / "calibration.json")
            if calibration.faults:
                raise Failure("The calibration failed.\n" + "\n".join(calibration.faults))
        scaling = map_model(calibration, wired).checked()
        kept = None if settings.radio.calibration == "off" else calibration.model_dump()
        radios = Radios(virtual=found.virtual, serials=found.serials, calibrated=scaling.model, calibration=kept)
        yield plan_radios(wired, scaling.scales), radios
