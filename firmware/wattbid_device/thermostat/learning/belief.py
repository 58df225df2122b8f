"""All that the fit of one block hands on to the next."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from .matrix import Matrix


class Belief:
    """Parameters and noise, and how firmly they are held.

    `precision` is the parameters' inverse covariance. The noise counts for `noise_weight` samples.
    """

    def __init__(
        self, values: list[float], precision: "Matrix", noise: "Sequence[float]", noise_weight: float
    ) -> None:
        self.values = values
        self.precision = precision
        self.noise = noise
        self.noise_weight = noise_weight
