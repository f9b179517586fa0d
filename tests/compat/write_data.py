"""Write a small database and its replays, for every later release to open.

Run `python -m tests.compat.write_data` once for each new schema.
"""

import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from firstmover.store.admin.migrate import REVISIONS
from tests.support.server import COMMAND, Server
from tests.support.wire import GRADIENT, Session, body, demand

DATA = Path(__file__).with_name("data")
BUDGET = 15


def _play(server, method, answers):
    rng = np.random.default_rng(0)
    session = Session.create(server, method=method, stop={"max_responses": BUDGET})
    if method["kind"] == "surrogate":
        table = "price,sold,follower\n4,31.5,earlier\n15,10.25,earlier\n"
        body(server.http.post(session.path + "/observations", content=table))
    else:
        body(server.http.patch(session.path, json={"step_size": 0.1}))
    follower = session.join(label="bot", participant="bot-1")
    unanswered, pooled = follower.claim(2)
    mean = {"probe": pooled["id"], "y": demand(pooled["x"]), "size": 3}
    body(follower.post("/responses", responses=[{"probe": unanswered["id"], "y": None}, mean]))
    follower.play(lambda x: [demand(x)[0] + rng.uniform(-1, 1)], most=answers - 2)
    kept = {"id": session.id, "invite": session.created["invite"], "token": follower.token}
    return session, kept | {"held": follower.claim(), "responses": answers}


def main():
    folder = DATA / f"schema-{REVISIONS[-1]}"
    folder.mkdir(parents=True)
    index = {}
    with tempfile.TemporaryDirectory() as scratch, Server(scratch) as server:
        for method in (GRADIENT, {"kind": "surrogate"}):
            for stage, answers in (("finished", BUDGET), ("open", 7)):
                name = f"{method['kind']}-{stage}"
                session, index[name] = _play(server, method, answers)
                (folder / f"{name}.jsonl").write_text(session.replay())
        backup = [COMMAND, "db", "backup", folder / "sessions.db", "--database", server.database]
        subprocess.run(backup, check=True)
    (folder / "sessions.json").write_text(json.dumps(index, indent=1) + "\n")


if __name__ == "__main__":
    main()
