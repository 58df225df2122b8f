"""The 24-byte frames of a CSE7766 or CSE7759B, and what they add up to. No pins and no clock."""

_FRAME_BYTES = 24
_MIN_V = 50
_MAX_V = 300
_HIGH_MAINS_V = 253
_MAX_A = 200
_NOISE_W = 3  # less than this counts as no load, as in Athom's own firmware
_CORRECTION = 0.02  # the most by which the pulse counter may move a reading


def decode_frame(frame: bytes) -> tuple[float, float, float] | None:
    """Volts, amps and watts, all 0 without mains; None for a frame that cannot be true.

    Negative watts say that the chip is still waiting for a pulse, and so that the power is less than this.
    """
    status, flags = frame[0], frame[20]
    if status == 0x55:
        status = 0xF0
    if status & 0xF1 != 0xF0:  # not calibrated, or its coefficients are damaged
        return None
    volts, amps, watts = [_field(frame, at) / (_field(frame, at + 3) or 1e30) for at in (2, 8, 14)]
    if status & 8 or not flags & 0x40 or volts < _MIN_V:
        return 0, 0, 0
    if volts > _MAX_V:
        return None
    if status & 2:
        return volts, 0, 0
    if not flags & 0x10:
        return volts, 0, -watts
    if status & 4 or not flags & 0x20:
        amps = watts / volts
    return (volts, amps, watts) if amps < _MAX_A and watts < 1.5 * volts * amps + 50 else None


def _field(frame: bytes, at: int) -> int:
    return frame[at] << 16 | frame[at + 1] << 8 | frame[at + 2]


class Tally:
    def __init__(self, max_a: float) -> None:
        self.amps = 0.0
        self._max_w = max_a * _HIGH_MAINS_V
        self._rest = b""  # less than a frame
        self._watts = self._last_a = self._sum_w = self._pulse_j = self._owed_j = 0.0
        self._frames = self._pulses = 0
        self._counted: int | None = None

    def feed(self, data: bytes) -> bool:
        """Take bytes from the line. Returns whether they ended a good frame."""
        data = self._rest + data
        at, good = 0, False
        while at + _FRAME_BYTES <= len(data):
            frame = data[at : at + _FRAME_BYTES] if data[at + 1] == 0x5A else None
            if frame and sum(frame[2:23]) & 255 == frame[23] and (values := decode_frame(frame)):
                self._add(frame, *values)
                at, good = at + _FRAME_BYTES, True
            else:
                at += 1
        self._rest = data[at:]
        return good

    def _add(self, frame: bytes, volts: float, amps: float, watts: float) -> None:
        self.amps, self._last_a = min(amps, self._last_a), amps  # so that one false frame trips nothing
        watts = min(self._watts, -watts) if watts < 0 else min(watts, self._max_w)
        self._watts = 0 if watts < _NOISE_W else watts
        if volts:  # amid others, a frame without mains is false; alone, it is an open relay
            self._sum_w += self._watts
            self._frames += 1
            self._pulses, self._pulse_j = frame[21] << 8 | frame[22], _field(frame, 14) / 1e6

    def mean_w(self, seconds: float) -> float:
        """The mean over the `seconds` since the last call.

        Frames are smooth, but are only samples. The pulse counter misses nothing, but moves in steps of
        5 J, and now and then jumps. So frames give the power, and the counter slowly pays in the difference.
        """
        watts = self._sum_w / self._frames if self._frames else self._watts
        counted, self._counted = self._counted, self._pulses
        self._sum_w = self._frames = 0
        if counted is None:
            return watts
        step_j = ((self._pulses - counted) & 0xFFFF) * self._pulse_j
        if watts or step_j > _NOISE_W * seconds + self._pulse_j:  # the counter counts the noise too
            self._owed_j += step_j - watts * seconds
        if max(step_j, abs(self._owed_j)) > self._max_w * (seconds + 0.2):  # a frame may come late
            self._owed_j = 0
        most_w = _CORRECTION * watts
        extra_w = max(-most_w, min(self._owed_j / (seconds + 60), most_w))
        self._owed_j -= extra_w * seconds
        return watts + extra_w
