"""Fixtures: a sample segment, and an HTTP server on loopback that answers range requests."""

import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from hypothesis import settings

import trieseg

settings.register_profile("files", deadline=None, derandomize=True, database=None)
settings.load_profile("files")


@pytest.fixture
def words(tmp_path):
    return trieseg.build(["wall", "walk", "walker", "walked", "walk"], tmp_path / "words.seg")


@pytest.fixture
def on_request():
    """The functions that `served` calls before each answer."""
    return []


@pytest.fixture
def served(tmp_path, on_request):
    """The URL of `tmp_path`."""

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def do_GET(self):
            for hook in on_request:
                hook()
            path = tmp_path / self.path.split("?")[0][1:]
            if not path.is_file():
                return self.send_error(404)
            data = path.read_bytes()
            first, last = re.fullmatch(r"bytes=(\d*)-(\d*)", self.headers["Range"]).groups()
            start = int(first) if first else max(0, len(data) - int(last))
            part = data[start : int(last) + 1 if first and last else None]
            self.send_response(206)
            self.send_header("Content-Range", f"bytes {start}-{start + len(part) - 1}/{len(data)}")
            self.send_header("Content-Length", str(len(part)))
            self.end_headers()
            self.wfile.write(part)

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()
