"""The resident part of updating: it confirms a trial, answers the updater and awaits offers."""

import binascii
import os

from wattbid_protocol import topics, wire

from ..mqtt.packets import Message

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..loader import Boot
    from ..runtime import Runtime
    from .receiver import Receiver

SETTLE_S = 30  # connected without a break, before a new version counts as good


class Updates:
    def __init__(self, runtime: "Runtime", boot: "Boot") -> None:
        self._runtime = runtime
        self._boot = boot
        self._offline_s = self._connections = 0
        self._challenge = ""  # what the next offer must sign, so that each is good only once
        self._receiver: Receiver | None = None
        runtime.listen(topics.device(runtime.settings.site, runtime.settings.id, topics.UPDATE), self._hear)

    def step(self, now_s: int) -> None:
        client, boot = self._runtime.client, self._boot
        if not client.connected or self._runtime.faults:
            self._offline_s = now_s
        elif client.connections != self._connections:
            self._connections, self._offline_s = client.connections, now_s
            self._report()
        elif boot.trial and now_s - self._offline_s >= SETTLE_S:
            boot.record(boot.folder, 0)
            boot.trial = False
            self._report()
        if self._receiver and not self._receiver.want and self._runtime.idle():
            self._hear(None)

    def _hear(self, message: Message | None) -> None:
        """Without a message, install what has been received."""
        runtime, error = self._runtime, None
        try:
            if not message:
                runtime.save()
                self._receiver.install(self._boot)  # type: ignore[union-attr]
            elif message.retain:
                return
            elif message.payload[:1] == b"O":
                from .receiver import accept, authentic

                error = "not authentic"
                if authentic(runtime.settings.update_key, self._challenge, message.payload):
                    self._challenge, self._receiver, error = "", None, None
                    runtime.settings.load.make_room()
                    self._receiver = accept(self._boot, message.payload)
            elif message.payload != b"?" and not (self._receiver and self._receiver.take(message.payload)):
                return
        except Exception as cause:
            self._receiver, error = None, str(cause) if isinstance(cause, ValueError) else repr(cause)
        self._report(error)

    def _report(self, error: str | None = None) -> None:
        runtime, boot, receiver = self._runtime, self._boot, self._receiver
        settings = runtime.settings
        if settings.update_key and not self._challenge:  # not at boot: the chip's dice need its radio
            self._challenge = binascii.hexlify(os.urandom(12)).decode()
        progress = {
            "version": boot.version,
            "trial": boot.trial,
            "failed": boot.failed,
            "idle": runtime.idle(),
            "challenge": self._challenge,
            "offer": receiver and receiver.version,
            "want": receiver and receiver.want,
            "error": error,
        }
        topic = topics.device(settings.site, settings.id, topics.PROGRESS)
        runtime.client.publish(Message(topic, wire.pack(progress)))
