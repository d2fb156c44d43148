"""What Dask adds to a sweep, beside the local pool, with two workers on loopback for each.

python -m benchmarks.cluster
"""

import os
import statistics
import time

import psutil

from benchmarks.problems import van_der_pol
from tests.clusters import running_cluster
from tests.servers import FIRST_START_SECONDS, Server, running_server, wait_for

SWEEPS = (
    # Name, members, end of the span, samples, repeats.
    ("one chunk of one member", 1, 1, 2, 100),
    ("20,000 members, 2 samples", 20_000, 100, 2, 3),
    ("20,000 members, 201 samples", 20_000, 100, 201, 3),
)


def cpu_seconds(process: psutil.Process) -> float:
    return sum(process.cpu_times()[:2])


def measure(pool: str, server: Server, others: dict[str, int]) -> None:
    watched = {name: psutil.Process(pid) for name, pid in {"server": server.process.pid, **others}.items()}
    for name, members, end, samples, repeats in SWEEPS:
        problem = van_der_pol(end) | {"samples": samples, "engine": "native"}
        sweep = {"problem": problem, "vary": {"mu": f"linspace(0.5, 2, {members})" if members > 1 else [1]}}
        server.http.post("/v1/sweep", json=sweep).raise_for_status()
        before = {role: cpu_seconds(process) for role, process in watched.items()}
        times = []
        for _ in range(repeats):
            began = time.perf_counter()
            size = len(server.http.post("/v1/sweep", json=sweep).raise_for_status().content)
            times.append(time.perf_counter() - began)
        cpu = [f"{role} {1e3 * (cpu_seconds(p) - before[role]) / repeats:.1f}" for role, p in watched.items()]
        seconds = statistics.median(times)
        print(f"{pool:6}{name:29}{size / 1e6:6.1f} MB{1e3 * seconds:9.1f} ms   CPU ms: {', '.join(cpu)}")


def main() -> None:
    print(f"load {os.getloadavg()[0]:.2f} before")
    with running_server(workers=2) as server:
        wait_for(lambda: server.metric("geptrkn_workers_warm") == 4)
        measure("local", server, {})
    with running_cluster() as cluster:
        scheduler = cluster.start_scheduler()
        cluster.start_worker()
        cluster.start_worker()
        with running_server(scheduler=cluster.address) as server:
            wait_for(lambda: server.metric("geptrkn_cluster_cores") == 2, FIRST_START_SECONDS)
            wait_for(lambda: server.metric("geptrkn_workers_warm") == 3)
            measure("Dask", server, {"scheduler": scheduler.pid})


if __name__ == "__main__":
    main()
