"""One published figure beside ours."""

from dataclasses import KW_ONLY, dataclass


@dataclass(frozen=True)
class Comparison:
    """A published figure, our value for it, and how near they should be.

    relative, absolute: tolerances; the larger applies. With neither, the figure is one that
        cannot be reproduced, and `note` says why.
    calibrated: this figure set an inferred constant, so it does not test the model.
    """

    source: str
    table: str
    case: str
    unit: str
    published: float
    ours: float
    _: KW_ONLY
    relative: float | None = None
    absolute: float | None = None
    calibrated: bool = False
    note: str = ""

    @property
    def tolerance(self) -> float | None:
        """The largest difference allowed, in `unit`; None where none is claimed."""
        if self.relative is None and self.absolute is None:
            return None
        return max((self.relative or 0) * abs(self.published), self.absolute or 0)

    @property
    def missed(self) -> bool:
        """Whether a claimed tolerance is broken."""
        tolerance = self.tolerance
        return tolerance is not None and not abs(self.ours - self.published) <= tolerance


@dataclass(frozen=True)
class Gap:
    """A published result that we cannot compute at all, and why."""

    source: str
    table: str
    why: str
