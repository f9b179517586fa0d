"""A reverse proxy on loopback, which serves one path prefix."""

from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection, HTTPException
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

PREFIX = "/lab/studies"


class Handler(BaseHTTPRequestHandler):
    def forward(self):
        upstream = HTTPConnection("127.0.0.1", self.server.upstream_port)
        # Either side may hang up at any time.
        with closing(upstream), suppress(ConnectionError, HTTPException):
            if self.path.startswith(PREFIX + "/"):
                self.relay(upstream)
            else:
                self.send_error(404)

    def relay(self, upstream):
        path = self.path.removeprefix(PREFIX) if self.server.strips else self.path
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        try:
            upstream.request(self.command, path, body, dict(self.headers))
            reply = upstream.getresponse()
        except (OSError, HTTPException):
            self.send_error(502)
            return
        with reply:
            self.send_response_only(reply.status)
            for name, value in reply.getheaders():
                if name.lower() != "transfer-encoding":
                    self.send_header(name, value)
            self.end_headers()
            while chunk := reply.read1():
                self.wfile.write(chunk)

    do_GET = do_POST = do_DELETE = forward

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
