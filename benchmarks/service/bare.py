"""The ceiling to compare with: a FastAPI route that commits one row, just as durably."""

import json
import sys

import uvicorn
from fastapi import FastAPI
from pydantic import BaseModel
from sqlalchemy import Column, Integer, MetaData, Table, Text, insert

from firstmover.store.store import Store


class Answer(BaseModel):
    y: list[float]


def serve(port: int, database: str) -> None:
    store, app = Store(database), FastAPI()
    columns = Column("id", Integer, primary_key=True), Column("y", Text)
    answers = Table("bare_answers", MetaData(), *columns)
    answers.create(store.engine)
    add = insert(answers)

    @app.get("/healthz")
    def check_health() -> str:
        return "ok"

    @app.post("/answers")
    def answer(body: Answer) -> str:
        with store.write() as db:
            db.execute(add, {"y": json.dumps(body.y)})
        return "ok"

    uvicorn.run(app, host="127.0.0.1", port=port, log_level="warning", timeout_keep_alive=600)


if __name__ == "__main__":
    serve(int(sys.argv[1]), sys.argv[2])
