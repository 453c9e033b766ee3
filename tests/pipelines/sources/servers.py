"""Servers on loopback, which can be made to misbehave."""

import re
import struct
import threading
from base64 import b64encode
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from socketserver import StreamRequestHandler, ThreadingTCPServer
from urllib.parse import unquote, urlsplit

import av

RTP_H264, RTP_RATE = 96, 90_000


class Server(ThreadingTCPServer):
    """It sends at most `most_sent` bytes of each answer, and then hangs up or `stalls`."""

    manner, most_sent, stalls, login = "ranges", None, False, None

    def __init__(self, handler):
        super().__init__(("127.0.0.1", 0), handler)
        self.requests, self.is_over, self.folder = [], threading.Event(), Path.cwd()
        self.host = "{}:{}".format(*self.server_address)


@contextmanager
def serving(handler, prepare=lambda server: None):
    with Server(handler) as server:
        prepare(server)
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield server
        finally:
            server.is_over.set()
            server.shutdown()


class Web(BaseHTTPRequestHandler):
    """The server's manner is "ranges", "whole" or "live", which states no size."""

    def log_message(self, *_):
        pass

    def do_GET(self):
        server, path = self.server, self.server.folder / unquote(urlsplit(self.path).path)[1:]
        server.requests.append(path.name)
        login = server.login and f"Basic {b64encode(server.login.encode()).decode()}"
        if self.headers["Authorization"] != login:
            return self.send_error(401)
        if self.path.startswith("/moved/"):
            self.send_response(302)
            self.send_header("Location", "/a.m3u8" if path.name == "list" else "/none")
            return self.end_headers()
        if not path.is_file():
            return self.send_error(404)
        data, start = path.read_bytes(), 0
        self.send_response(206 if server.manner == "ranges" else 200)
        if server.manner == "ranges":
            start = int(re.findall(r"\d+", self.headers["Range"])[0])
            self.send_header("Content-Range", f"bytes {start}-{len(data) - 1}/{len(data)}")
        if server.manner != "live":
            self.send_header("Content-Length", len(data) - start)
        self.end_headers()
        with suppress(OSError):
            self.wfile.write(data[start:][: server.most_sent])
        if server.stalls and len(data) - start > server.most_sent:
            server.is_over.wait()


class Camera(StreamRequestHandler):
    """Plays a file of small H.264 pictures by RTSP, with its RTP inside the connection."""

    def handle(self):
        while request := b"".join(iter(lambda: self.rfile.readline().strip(b"\r\n"), b"")):
            method, address = request.decode().split()[:2]
            number = re.search(rb"CSeq: (\d+)", request)[1].decode()
            lines, body = ["RTSP/1.0 200 OK", f"CSeq: {number}", "Session: 1"], ""
            if method == "DESCRIBE":
                body = f"v=0\r\nm=video 0 RTP/AVP {RTP_H264}\r\n"
                body += f"a=rtpmap:{RTP_H264} H264/{RTP_RATE}\r\n"
            elif method == "SETUP":
                lines.append("Transport: RTP/AVP/TCP;unicast;interleaved=0-1")
            self.wfile.write(
                "\r\n".join([*lines, f"Content-Length: {len(body)}", "", body]).encode()
            )
            if method == "PLAY":
                self._play(self.server.folder / urlsplit(address).path.strip("/"))
                if not self.server.stalls:
                    return

    def _play(self, path):
        with av.open(path) as file:
            units = [
                (round(packet.pts * packet.time_base * RTP_RATE), unit)
                for packet in file.demux(video=0)
                for unit in re.split(b"\0?\0\0\1", bytes(packet))[1:]
            ]
        for number, (time, unit) in enumerate(units):
            rtp = struct.pack(">BBHII", 0x80, RTP_H264, number, time, 1) + unit
            self.wfile.write(struct.pack(">cBH", b"$", 0, len(rtp)) + rtp)
