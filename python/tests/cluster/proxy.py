"""A relay before MinIO that can cut, stall and watch connections."""

import math
import socket
import socketserver
import struct
import threading
from contextlib import suppress


class Proxy(socketserver.ThreadingTCPServer):
    """While `cuts` are left, it ends a connection that has carried `limit` bytes in one direction.

    With `holds`, it stalls there instead. `on_request` sees each piece before MinIO does.
    The next PUT that has the bytes `loses_answer_to` arrives, and its connection is then reset.
    """

    daemon_threads = True
    loses_answer_to = None

    def __init__(self, port, limit=math.inf, cuts=0, holds=False, on_request=len):
        super().__init__(("127.0.0.1", 0), _Relay)
        self.port, self.limit, self.cuts, self.holds = port, limit, cuts, holds
        self.is_holding, self.is_closed = threading.Event(), threading.Event()
        self.on_request, self.lock = on_request, threading.Lock()
        self.url = f"http://127.0.0.1:{self.server_address[1]}"
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def __exit__(self, *_):
        self.is_closed.set()
        self.shutdown()
        self.server_close()

    def carry(self, source, destination, watch):
        carried = 0
        with suppress(OSError):
            while piece := source.recv(1 << 16):
                carried += len(piece)
                watch(piece)
                if carried > self.limit and self.holds:
                    self.is_holding.set()
                    self.is_closed.wait()
                    break
                with self.lock:
                    if carried > self.limit and self.cuts > 0:
                        self.cuts -= 1
                        break
                destination.sendall(piece)
        for end in (source, destination):
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)


class _Relay(socketserver.BaseRequestHandler):
    is_lost = False

    def handle(self):
        with socket.create_connection(("127.0.0.1", self.server.port)) as minio:
            back = (minio, self.request, self.watch_answer)
            threading.Thread(target=self.server.carry, args=back, daemon=True).start()
            self.server.carry(self.request, minio, self.watch_request)

    def watch_request(self, piece):
        self.server.on_request(piece)
        wanted = self.server.loses_answer_to
        if wanted and piece.startswith(b"PUT ") and wanted in piece:
            self.server.loses_answer_to, self.is_lost = None, True

    def watch_answer(self, _):
        if self.is_lost:
            self.request.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            raise ConnectionResetError
