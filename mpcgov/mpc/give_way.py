"""The grid comes first: in a disturbance, a tight setting relaxes towards the full fatigue band."""

import math

from mpcgov.settings import ControllerSettings
from plant import Plant
from plant.compiled import Struct, clip, kernel

_FREQUENCY_PU = (0.001, 0.004)  # 50 and 200 mHz on a 50 Hz grid.
_LAG_PU = (0.02, 0.12)
_FREE_WEIGHT = 1e-5  # Too low a price of stress to hold anything back.
_RETURN_S = 6.0
_CLEAR = 0.7  # The band closes in only while the stress is this far inside it.


class GiveWay(Struct):
    enabled: int
    fading: float
    share: float  # 0 at the user's setting, 1 at the full band.


def set_up_give_way(give_way: GiveWay, plant: Plant, settings: ControllerSettings, by_default: bool) -> None:
    give_way.enabled = by_default if settings.give_way is None else settings.give_way
    give_way.fading = math.exp(-settings.period_s / max(_RETURN_S, plant.reflection_time_s))


@kernel
def _smooth_step(value: float, span: tuple[float, float]) -> float:
    share = clip((value - span[0]) / (span[1] - span[0]), 0.0, 1.0)
    return share * share * (3 - 2 * share)


@kernel
def relax(
    give_way: GiveWay, frequency_pu: float, lag_pu: float, used: float, band: float, weight: float
) -> tuple[float, float]:
    """The band and the weight in force, while `used` of the full band is in use."""
    if not give_way.enabled:
        return band, weight
    firmness = (1 - _smooth_step(abs(frequency_pu - 1), _FREQUENCY_PU)) * (
        1 - _smooth_step(abs(lag_pu), _LAG_PU)
    )
    # Tightening faster than the waves die would make the vanes reverse to cancel them, and oscillate.
    kept = max(give_way.fading * give_way.share - 1e-6, 0.0)
    if kept > 0 and band < 1 and used > _CLEAR * band ** (1 - kept):
        kept = give_way.share
    give_way.share = share = max(1 - firmness, kept)
    if share == 0:
        return band, weight
    return max(band, band ** (1 - share)), min(weight, weight ** (1 - share) * _FREE_WEIGHT**share)
