"""A load generator that costs much less than the server that it drives."""

import selectors
import socket
import time
from collections.abc import Iterator

CONNECTIONS = 16


def rate(port: int, paths: Iterator[str], seconds: float) -> float:
    """Return the replies a second of a server on loopback, all of which must be 200."""

    def ask(client: socket.socket) -> None:
        client.sendall(f"GET {next(paths)} HTTP/1.1\r\nHost: bench\r\n\r\n".encode())

    count, start = 0, time.perf_counter()
    with selectors.DefaultSelector() as waiting:
        for _ in range(CONNECTIONS):
            ask(client := socket.create_connection(("127.0.0.1", port)))
            waiting.register(client, selectors.EVENT_READ, (client, bytearray()))
        while waiting.get_map():
            for key, _ in waiting.select():
                client, reply = key.data
                reply += client.recv(2**16)
                if not _whole(reply):
                    continue
                reply.clear()
                count += 1
                if time.perf_counter() < start + seconds:
                    ask(client)
                else:
                    waiting.unregister(client)
                    client.close()
    return count / (time.perf_counter() - start)


def _whole(reply: bytearray) -> bool:
    if not reply.startswith(b"HTTP/1.1 200"):
        raise RuntimeError(f"the server answered {bytes(reply[:600])!r}")
    head, _, body = reply.partition(b"\r\n\r\n")
    return len(body) == int(head.partition(b"content-length: ")[2].partition(b"\r")[0])
