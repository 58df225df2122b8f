"""An unbroken run of samples, in pieces small enough to work through between two control steps."""

from array import array

from ..kalman import READ

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

    from ..kalman import Sample

PIECE_SAMPLES = 30


def column(length: int = PIECE_SAMPLES) -> "array[float]":
    return array("f", [0.0] * length)


class Piece:
    def __init__(self) -> None:
        self.kinds = bytearray()
        self.readings_c, self.duties, self.outdoors_c, self.solars = column(), column(), column(), column()

    def samples(self) -> "Iterable[Sample]":
        return zip(self.kinds, self.readings_c, self.duties, self.outdoors_c, self.solars)


class Block:
    """Temperatures are held as differences from `centre_c`, which saves two of a float's seven digits."""

    def __init__(self, centre_c: float, has_weather: bool, sample_s: int) -> None:
        self.centre_c = centre_c
        self.has_weather = has_weather
        self.sample_s = sample_s
        self.pieces: list[Piece] = []
        self.length = 0
        self.readings = 0  # that say something about the model
        self.sunny = self.running = False

    def add(self, kind: int, reading_c: float, duty: float, outdoor_c: float | None, solar: float) -> None:
        index = self.length % PIECE_SAMPLES
        if index == 0:
            self.pieces.append(Piece())
        piece = self.pieces[-1]
        piece.kinds.append(kind)
        piece.readings_c[index] = reading_c - self.centre_c
        if outdoor_c is not None:
            piece.outdoors_c[index] = outdoor_c - self.centre_c
        if duty:
            piece.duties[index], self.running = duty, True
        if solar:
            piece.solars[index], self.sunny = solar, True
        self.length += 1
        self.readings += kind == READ
