"""Getting three Plutos, real or virtual, ready for a run."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

from analysis.records import Radios
from configs.errors import BadInput, Failure
from configs.schema import Settings
from nodes.radio import libiio
from testbed import doctor
from testbed.bench.launch import own_bench
from testbed.calibration import procedure
from testbed.calibration.mapping import map_model
from testbed.calibration.record import Calibration
from testbed.plan import Part, plan


@contextmanager
def connected(settings: Settings, logs: Path) -> Iterator[tuple[Settings, doctor.Survey]]:
    """Settings whose URIs lead to three different, free radios."""
    libiio.load()
    with own_bench(settings, logs) if settings.bench.start else nullcontext(settings) as wired:
        found = doctor.survey(wired)
        if found.faults:
            kind = BadInput if any(doctor.shared_serials(found.serials)) else Failure
            raise kind("\n".join(found.faults))
        yield wired, found


def stored_calibration(settings: Settings, serials: dict[str, str]) -> Calibration | None:
    if settings.radio.calibration is None:
        return None
    if settings.radio.calibration == "off":
        return Calibration.nominal(settings)
    return Calibration.load(Path(settings.radio.calibration), settings, serials)


@contextmanager
def prepared(settings: Settings, folder: Path) -> Iterator[tuple[dict[str, Part], Radios]]:
    """The processes of a run on Plutos, and what to record of the radios."""
    began = not any(folder.iterdir())
    try:
        with connected(settings, folder / "logs") as (wired, found):
            if (calibration := stored_calibration(wired, found.serials)) is None:
                calibration = procedure.calibrate(wired, found.serials, folder / "logs")
                calibration.save(folder / "calibration.json")
                if calibration.faults:
                    raise Failure("The calibration failed.\n" + "\n".join(calibration.faults))
            mapping = map_model(calibration, wired).checked()
            kept = None if settings.radio.calibration == "off" else calibration.model_dump()
            radios = Radios(virtual=found.virtual, serials=found.serials, calibrated=mapping.model, calibration=kept)
            yield plan(wired, mapping.scales), radios
    except BadInput:
        if began:  # So that the same --out serves the next try.
            shutil.rmtree(folder / "logs", ignore_errors=True)
        raise
