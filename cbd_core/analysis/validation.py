"""What a test against held-back or later data found."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum

from cbd_core.stats.held_out import HeldOut
from cbd_core.wording import percent

# Coverage is too low when it is short by this much, and by more than chance explains.
NOTABLE_SHORTFALL, UNLIKELY_SCORE = 0.03, 3.0


class Hidden(StrEnum):
    """Where the data that the estimates never saw came from."""

    ROWS = "split rows"
    THINNING = "thinning"
    LATER = "follow-up"


_CAUSES = {
    Hidden.LATER: "The noise is larger than stated, or the true values have changed",
    Hidden.ROWS: "The rows vary more than the noise model allows",
    Hidden.THINNING: "The prior does not suit the data",
}


@dataclass(frozen=True, eq=False)
class Validation:
    hidden: Hidden
    coordinates: tuple[HeldOut, ...]
    kept_share: float  # of each unit's data, in the fits that were scored
    notes: tuple[str, ...] = ()  # on what was left out, or how it was read
    cautions: tuple[str, ...] = ()
    unmatched: tuple[str, ...] = ()  # fitted units that have no later measurement
    unfitted: tuple[str, ...] = ()  # and the reverse

    @property
    def is_prediction(self) -> bool:
        return self.hidden is Hidden.LATER

    @property
    def rounds(self) -> int:
        return len(self.coordinates[0].evidence)

    def warnings(self, level: float) -> list[str]:
        return [*self.misfits(level), *self.cautions]

    def misfits(self, level: float) -> Iterator[str]:
        data = "later" if self.is_prediction else "hidden"
        worst = min((each.coverage(level) for each in self.coordinates), key=lambda c: c.value)
        if level - worst.value > max(NOTABLE_SHORTFALL, UNLIKELY_SCORE * worst.se):
            yield (
                f"Intervals meant to hold {100 * level:g}% of the {data} values held "
                f"{percent(worst.value)}. {_CAUSES[self.hidden]}. Until that is settled, take the "
                "intervals and chances as too sure."
            )
        errors = (each.error({key: 1}) for each in self.coordinates for key in each.estimates)
        if any(error.value < -UNLIKELY_SCORE * error.se for error in errors):
            yield (
                f"The {data} values lie closer to the estimates than their stated noise allows, so "
                "errors come out below zero. Check that the noise is not overstated"
                f"{', and that the two tables share no observations' * self.is_prediction}."
            )
