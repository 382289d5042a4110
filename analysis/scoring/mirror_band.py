"""Whether Willie's receiver lets the mirror band through. A filter that stops it leaves the warden image blind."""

from analysis.storage.columns import Rows
from configs.building import COVER, scenario_of
from configs.detectors import FEATURE
from configs.geometry import COVER_WIDTH
from configs.schema import Settings

# He must hear these shares of Bob's cover and of his own noise. Without calibration, the noise is only a data sheet's.
LEAST_COVER, LEAST_NOISE = 0.5, 0.2
FAULT = "hears too little of the mirror band, as he does behind a filter that passes only the signal's band"


def is_deaf_to_images(rows: Rows, column: str, settings: Settings) -> bool:
    """`column` is that of the warden image. Radios that are known to have no images need no mirror band."""
    scenario, model = scenario_of(settings), settings.model
    if "leak.image" not in scenario.read or (density := rows.get(f"{column}{FEATURE}mirror")) is None:
        return False
    g_bw = model.mean_gain("bw") if scenario.passes else rows["g_bw_est"].mean()  # Emulated fading spares the cover.
    cover = 0.0 if settings.leak.uncovered else g_bw * COVER * settings.most_an / COVER_WIDTH
    return bool(density.mean() < LEAST_COVER * cover + LEAST_NOISE * model.noise_w)
