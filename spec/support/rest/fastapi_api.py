"""Projects and tasks in FastAPI, as its tutorial writes them: snake_case, and lists by `skip` and `limit`.

Prints its port, and serves until its input closes.
"""
import socket
import sys
from datetime import date
from itertools import count
from threading import Thread
from typing import Optional

import uvicorn
from fastapi import FastAPI, HTTPException
from pydantic import BaseModel

app = FastAPI()
tables = {"projects": {}, "tasks": {}}


class Project(BaseModel):
    name: str


class Booking(BaseModel):
    project_id: int
    hours_spent: float


class Task(BaseModel):
    title: str
    done: bool = False
    project: Optional[int] = None
    due_on: Optional[date] = None
    time_bookings: list[Booking] = []


def find(store, row_id):
    if row_id not in tables[store]:
        raise HTTPException(404)
    return tables[store][row_id]


def save(store, row_id, fields):
    for booking in fields.get("time_bookings", []):
        if booking["project_id"] not in tables["projects"]:
            raise HTTPException(422, "There is no such project")
    tables[store][row_id] = {**fields, "id": row_id}
    return tables[store][row_id]


def add_routes(store, Model):
    ids = count(1)

    @app.get(f"/{store}")
    async def list_rows(skip: int = 0, limit: int = 10):
        return list(tables[store].values())[skip : skip + limit]

    @app.post(f"/{store}", status_code=201)
    async def create(row: Model):
        return save(store, next(ids), row.dict())

    @app.get(f"/{store}/{{row_id}}")
    async def read(row_id: int):
        return find(store, row_id)

    @app.put(f"/{store}/{{row_id}}")
    async def replace(row_id: int, row: Model):
        find(store, row_id)
        return save(store, row_id, row.dict())

    @app.delete(f"/{store}/{{row_id}}")
    async def remove(row_id: int):
        find(store, row_id)
        del tables[store][row_id]
        return {"ok": True}


add_routes("projects", Project)
add_routes("tasks", Task)

listener = socket.create_server(("127.0.0.1", 0))
listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
server = uvicorn.Server(uvicorn.Config(app, log_level="error"))
Thread(target=server.run, args=([listener],), daemon=True).start()
print(listener.getsockname()[1], flush=True)
sys.stdin.read()
