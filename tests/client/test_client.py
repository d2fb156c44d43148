"""The client against the real service."""

import inspect
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.linalg import expm

import geptrkn
import geptrkn_client
from geptrkn_client import BlowUp, Client, InvalidRequest, JobCancelled, NotFound, NotReady
from geptrkn_common import errors

SPRING = {"equations": "y'' = -w^2*y", "initial": {"y": 1, "y'": 0}, "parameters": {"w": 2}, "t_span": (0, 3)}
ENDLESS = {**SPRING, "t_span": (0, 1e11), "samples": 2}


@pytest.fixture(scope="module")
def client(server_url):
    with Client(server_url) as client:
        yield client


def test_all_names_exactly_what_is_public():
    members = vars(geptrkn_client).items()
    public = [name for name, value in members if not name.startswith("_") and not inspect.ismodule(value)]
    assert geptrkn_client.__all__ == sorted(public)
    failures = {
        n for n, kind in vars(errors).items() if inspect.isclass(kind) and issubclass(kind, Exception)
    }
    assert failures <= set(public)


def test_the_client_imports_nothing_of_the_solver():
    heavy = "{'geptrkn', 'geptrkn_service', 'numba', 'scipy', 'pydantic', 'matplotlib', 'pandas'}"
    code = f"import sys, geptrkn_client; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_remote_solve_is_the_local_one(client):
    remote, local = client.solve(**SPRING), geptrkn.solve(**SPRING)
    np.testing.assert_allclose(remote["y"], np.cos(2 * remote.t), rtol=0, atol=1e-7)
    np.testing.assert_equal(remote.solution, local.solution)
    assert (type(remote), remote.error, remote.stats.nfe) == (type(local), local.error, local.stats.nfe)


def test_numpy_goes_in_and_comes_out(client):
    matrix, start = np.random.default_rng(1).normal(size=(4, 4)).T, np.arange(4)
    result = client.solve(
        "u' = A @ u",
        initial={"u": start},
        parameters={"A": matrix},
        t_span=np.array([0, 1]),
        t_eval=np.ones(1),
    )
    np.testing.assert_allclose(result["u"], [expm(matrix) @ start], rtol=1e-6)
    assert result["u"].flags.writeable


def test_threads_may_share_a_client(client):
    with ThreadPoolExecutor(4) as threads:
        ends = threads.map(lambda w: client.solve(**{**SPRING, "parameters": {"w": w}})["y"][-1], range(8))
    np.testing.assert_allclose(list(ends), np.cos(3 * np.arange(8)), rtol=0, atol=1e-6)


def test_a_sweep_is_the_same_directly_and_as_a_job(client):
    w = np.linspace(1, 2, 5)
    direct = client.sweep(SPRING, {"w": w})
    np.testing.assert_allclose(direct["y"], np.cos(np.outer(w, direct.t)), rtol=0, atol=1e-7)
    job = client.submit_sweep(SPRING, {"w": w})
    np.testing.assert_equal(client.job(job.id).result().solution, direct.solution)


@pytest.mark.parametrize("as_job", [False, True])
def test_a_failure_is_typed_and_carries_the_samples(client, as_job):
    solve = (lambda **fields: client.submit_solve(**fields).result()) if as_job else client.solve
    with pytest.raises(BlowUp) as caught:
        solve(equations="y' = y^2", initial={"y": 1}, t_span=(0, 2), t_eval=[0, 0.5, 1.5])
    assert caught.value.t == pytest.approx(1, abs=1e-3)
    np.testing.assert_allclose(caught.value.partial["y"][:2], [1, 2], rtol=1e-6)


def test_a_wrong_equation_gives_its_place(client):
    with pytest.raises(InvalidRequest) as caught:
        client.solve("y' = sine(y, 2)", initial={"y": 1}, t_span=(0, 1))
    assert caught.value.errors[0].column == 6


def test_a_job_shows_progress_and_can_be_deleted(client, capsys):
    job = client.submit_solve(**SPRING, idempotency_key="spring")
    assert client.submit_solve(**SPRING, idempotency_key="spring").id == job.id
    fractions = []
    assert job.result(progress=fractions.append)["y"][-1] == pytest.approx(np.cos(6))
    assert fractions[-1] == 1
    assert capsys.readouterr().err == ""
    job.cancel()  # Too late, so the result stays.
    job.result(progress=True)
    assert "100%" in capsys.readouterr().err
    job.delete()
    with pytest.raises(NotFound):
        job.status()


def test_waiting_may_time_out_and_a_job_may_be_cancelled(client):
    job = client.submit_solve(**ENDLESS)
    try:
        with pytest.raises(NotReady, match="still"):
            job.result(timeout=0.1)
    finally:
        job.cancel()
    with pytest.raises(JobCancelled):
        job.result()
    job.delete()
    with pytest.raises(NotFound):
        job.status()
