"""A reverse proxy on loopback, which serves one path prefix."""

from contextlib import contextmanager, suppress
from http.client import HTTPConnection, HTTPException
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

PREFIX = "/lab/studies"


class Handler(BaseHTTPRequestHandler):
    def forward(self):
        with suppress(ConnectionError):
            if not self.path.startswith(PREFIX + "/"):
                return self.send_error(404)
            path = self.path.removeprefix(PREFIX) if self.server.strips else self.path
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            upstream = HTTPConnection("127.0.0.1", self.server.upstream_port)
            try:
                upstream.request(self.command, path, body, dict(self.headers))
                reply = upstream.getresponse()
                content = reply.read()
            except (OSError, HTTPException):
                return self.send_error(502)
            finally:
                upstream.close()
            self.send_response_only(reply.status)
            for name, value in reply.getheaders():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(content)
        return None

    do_GET = do_POST = forward

    def log_message(self, *_):
        pass


@contextmanager
def reverse_proxy(upstream_port):
    """Set `strips` to choose whether the server sees the prefix."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as proxy:
        proxy.upstream_port, proxy.strips = upstream_port, True
        proxy.url = f"http://127.0.0.1:{proxy.server_port}{PREFIX}"
        Thread(target=proxy.serve_forever, daemon=True).start()
        yield proxy
        proxy.shutdown()
