"""Settings that are each in range, and cannot hold together."""

from configs.errors import BadInput
from configs.schema import Settings

MAX_BATCH_SAMPLES = 1 << 22


def check_together(settings: Settings) -> Settings:
    frame, batch = settings.frame, settings.run.batch
    length = frame.pilot + frame.quiet + 2 * frame.ramp + frame.n
    if batch != "auto" and batch * length > MAX_BATCH_SAMPLES:
        raise BadInput(f"run.batch = {batch} is too large: at this n it takes 1 to {MAX_BATCH_SAMPLES // length}.")
    return settings
