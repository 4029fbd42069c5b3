"""A proxy on loopback that adds 200 ms to a round trip, and whose line can be cut."""

import queue
import socket
import threading
import time
from contextlib import suppress
from urllib.parse import urlsplit

DELAY = 0.1


class SlowLink:
    def __init__(self, address):
        self._port, self._open, self._down = urlsplit(address).port, [], False
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"http://127.0.0.1:{self._listener.getsockname()[1]}/"
        self._silent = set()
        start(self._accept)

    def cut(self, silently):
        """A silent cut loses whatever is sent, and tells neither end."""
        self._down = True
        self._silent |= set(self._open)
        for each in [] if silently else self._open:
            close(each)

    def mend(self):
        self._down = False

    def close(self):
        self.cut(silently=False)
        close(self._listener)

    def _accept(self):
        with suppress(OSError):
            while near := self._listener.accept()[0]:
                if self._down:
                    close(near)
                    continue
                far = socket.create_connection(("127.0.0.1", self._port))
                self._open += [near, far]
                for ends in (near, far), (far, near):
                    start(self._carry, *ends)

    def _carry(self, source, target):
        line = queue.SimpleQueue()

        def deliver():
            with suppress(OSError):
                while (packet := line.get())[1]:
                    time.sleep(max(packet[0] - time.monotonic(), 0))
                    if target not in self._silent:
                        target.sendall(packet[1])
            if target not in self._silent:
                close(target)

        start(deliver)
        with suppress(OSError):
            while data := source.recv(1 << 18):
                line.put((time.monotonic() + DELAY, data))
        line.put((0, b""))


def start(work, *arguments):
    threading.Thread(target=work, args=arguments, daemon=True).start()


def close(connection):
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)
    connection.close()
