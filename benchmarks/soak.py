"""Many clients send mixed requests to a local server while its workers are killed.

    python -m benchmarks.soak

Every answer is held to a closed form. It exits 1 on a wrong answer, a request left unanswered, a lost job,
or memory that is not level.
"""

import argparse
import asyncio
import contextlib
import os
import random
import sys
import time
from collections import Counter, defaultdict

import httpx
import numpy as np
import psutil

from tests.servers import Server, running_server

MIX = {"solve": 0.73, "new equation": 0.10, "sweep": 0.04, "job": 0.05, "invalid": 0.04, "blow-up": 0.04}
ALLOWED_ERROR = 1e-6
ALLOWED_GROWTH = 1.15
"""Of peak memory, from the second quarter of the run to the last."""
MOST_TRIES = 10
PATIENCE_SECONDS = 120


class Fault(Exception):
    pass


def oscillator(w: float, equations: str = "y'' = -w^2*y") -> dict:
    request = {"equations": equations, "initial": {"y": 1, "y'": 0}, "t_span": [0, 10], "samples": 21}
    return request | {"parameters": {"w": w}}


def check_cosine(reply: httpx.Response, w: float | list[float], offset: float = 0.0) -> None:
    if reply.status_code != 200:
        raise Fault(f"wrong answer: HTTP {reply.status_code}")
    exact = offset + (1 - offset) * np.cos(np.multiply.outer(w, np.linspace(0, 10, 21)))
    got = np.array(reply.json()["solution"]["y"], float)
    if got.shape != exact.shape or not np.abs(got - exact).max() < ALLOWED_ERROR:
        raise Fault("wrong answer: samples")


class Soak:
    def __init__(self, server: Server, requests: int) -> None:
        self.server, self.requests = server, requests
        kinds = [kind for kind, share in MIX.items() for _ in range(round(share * requests))]
        random.Random(0).shuffle(kinds)
        self.pending = iter(enumerate(kinds))
        self.seconds: dict[str, list[float]] = defaultdict(list)
        self.faults: Counter[str] = Counter()
        self.retried: Counter[str] = Counter()
        self.peaks = np.zeros((4, 2))
        self.done = self.kills = 0

    async def run(self, clients: int, kill_every: float) -> None:
        background = [asyncio.create_task(self.kill(kill_every)), asyncio.create_task(self.weigh())]
        await asyncio.gather(*(self.client() for _ in range(clients)))
        for task in background:
            task.cancel()

    async def kill(self, every: float) -> None:
        """Kills one that is at work. The oldest is spared, so that a leak has the whole run to show in."""
        choose = random.Random(1).choice
        while True:
            await asyncio.sleep(every)
            with contextlib.suppress(psutil.NoSuchProcess):
                others = self.oldest_first()[1:]
                while not (busy := [worker for worker in others if worker.status() == psutil.STATUS_RUNNING]):
                    await asyncio.sleep(0.001)
                choose(busy).kill()
                self.kills += 1

    async def weigh(self) -> None:
        watched = [psutil.Process(self.server.process.pid), self.oldest_first()[0]]
        while True:
            quarter = min(3, 4 * self.done // self.requests)
            sizes = [process.memory_info().rss / 2**20 for process in watched]
            self.peaks[quarter] = np.maximum(self.peaks[quarter], sizes)
            await asyncio.sleep(0.2)

    def oldest_first(self) -> list[psutil.Process]:
        return sorted(self.server.workers(), key=lambda worker: (worker.create_time(), worker.pid))

    async def client(self) -> None:
        async with httpx.AsyncClient(base_url=self.server.url, timeout=None, trust_env=False) as http:
            for number, kind in self.pending:
                began = time.perf_counter()
                try:
                    async with asyncio.timeout(PATIENCE_SECONDS):
                        await self.request(http, kind, random.Random(number))
                except Fault as fault:
                    self.faults[f"{kind}: {fault}"] += 1
                except (httpx.HTTPError, TimeoutError) as error:
                    self.faults[f"{kind}: unanswered ({type(error).__name__})"] += 1
                self.seconds[kind].append(time.perf_counter() - began)
                self.done += 1

    async def request(self, http: httpx.AsyncClient, kind: str, chance: random.Random) -> None:
        w, ws = chance.uniform(0.5, 3), [chance.uniform(0.5, 3) for _ in range(50)]
        sweep = {"problem": oscillator(1), "vary": {"w": ws}}
        if kind == "solve":
            check_cosine(await self.post(http, "solve", oscillator(w)), w)
        elif kind == "new equation":
            offset, engine = chance.uniform(-1, 0.5), chance.choice(["auto", "native"])
            request = oscillator(w, f"y'' = -{w * w!r}*(y - ({offset!r}))") | {"engine": engine}
            check_cosine(await self.post(http, "solve", request), w, offset)
        elif kind == "sweep":
            check_cosine(await self.post(http, "sweep", sweep), ws)
        elif kind == "job" and chance.random() < 0.5:
            check_cosine(await self.job(http, {"sweep": sweep}), ws)
        elif kind == "job":
            # Small steps make it last, so that kills find jobs under way.
            request = oscillator(w) | {"max_step": 1e-4}
            check_cosine(await self.job(http, {"solve": request}), w)
        elif kind == "invalid":
            problem = (await self.post(http, "solve", oscillator(w, "y'' = -(y"))).json()
            if problem.get("code") != "invalid_request":
                raise Fault("wrong answer: accepted")
        else:
            request = {"equations": "y' = y^2", "initial": {"y": w}, "t_span": [0, 3]}
            problem = (await self.post(http, "solve", request)).json()
            if problem.get("code") != "blow_up" or abs(problem["t"] - 1 / w) > 1e-3:
                raise Fault(f"wrong answer: {problem.get('code')}")

    async def post(self, http: httpx.AsyncClient, route: str, body: dict) -> httpx.Response:
        """Sends again when told to, as a user would."""
        for _ in range(MOST_TRIES):
            reply = await http.post(f"/v1/{route}", json=body)
            if reply.status_code < 500 or reply.json()["code"] not in ("busy", "worker_lost"):
                return reply
            self.retried[reply.json()["code"]] += 1
            await asyncio.sleep(float(reply.headers.get("retry-after", 0)))
        raise Fault("unanswered: refused every time")

    async def job(self, http: httpx.AsyncClient, body: dict) -> httpx.Response:
        accepted = await self.post(http, "jobs", body)
        if accepted.status_code != 202:
            raise Fault(f"wrong answer: HTTP {accepted.status_code}")
        path = accepted.headers["location"]
        while (job := (await http.get(path)).json()).get("state") in ("queued", "running"):
            await asyncio.sleep(0.25)
        if job.get("state") != "completed":
            raise Fault(f"job lost: {job['code']}")
        self.retried["jobs started again"] += job["attempts"] - 1
        return await http.get(f"{path}/result")

    def report(self, seconds: float) -> bool:
        print(f"{self.done:,} requests in {seconds:.0f} s, {self.kills} workers killed")
        print(f"{'kind':14}{'count':>7}{'median ms':>11}{'99% ms':>9}{'most ms':>9}")
        for kind in MIX:
            median, high, most = 1e3 * np.percentile(self.seconds[kind], [50, 99, 100])
            print(f"{kind:14}{len(self.seconds[kind]):7}{median:11.0f}{high:9.0f}{most:9.0f}")
        print("sent or run again:", dict(self.retried))
        for name, peaks in zip(("server", "oldest worker"), self.peaks.T, strict=True):
            print(f"peak MiB by quarter, {name}:", *(f"{peak:.0f}" for peak in peaks))
            if not 0 < peaks[3] <= ALLOWED_GROWTH * peaks[1]:
                self.faults[f"memory of the {name} is not level"] += 1
        print("faults:", dict(self.faults) or "none")
        return not self.faults


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--requests", type=int, default=20_000)
    parser.add_argument("--clients", type=int, default=64)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--kill-every", type=float, default=4.0, metavar="SECONDS")
    options = parser.parse_args()
    with running_server(workers=options.workers, log_level="info") as server:
        print(f"{options.clients} clients, {options.workers} workers, load {os.getloadavg()[0]:.2f} before")
        soak, began = Soak(server, options.requests), time.perf_counter()
        asyncio.run(soak.run(options.clients, options.kill_every))
        sys.exit(0 if soak.report(time.perf_counter() - began) else 1)


if __name__ == "__main__":
    main()
