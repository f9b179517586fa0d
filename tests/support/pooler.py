"""PgBouncer in transaction mode, on loopback, in front of a private cluster."""

import shutil
import socket
import subprocess

from tests.support.server import free_port, wait_until

PGBOUNCER = shutil.which("pgbouncer") or shutil.which("/usr/sbin/pgbouncer")

# Few backends, taken in turn, so that whatever one client leaves on them soon meets another.
SETTINGS = """
[databases]
* = host=127.0.0.1 port={backend} user=postgres
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = 3
server_round_robin = 1
"""


class Pooler:
    def __init__(self, postgres):
        self.postgres, self.port = postgres, free_port()

    def url(self, database):
        """The way through the pooler to the database that has this direct URL."""
        return database.replace(f":{self.postgres.port}/", f":{self.port}/")

    def _is_listening(self):
        assert self.process.poll() is None, "pgbouncer did not start"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def __enter__(self):
        settings = self.postgres.folder / f"pgbouncer-{self.port}.ini"
        settings.write_text(SETTINGS.format(backend=self.postgres.port, port=self.port))
        self.process = subprocess.Popen([PGBOUNCER, "--quiet", settings], user=self.postgres.user)
        wait_until(self._is_listening)
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
