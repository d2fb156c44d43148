"""Puts the OpenAPI document together."""

import json
from importlib.metadata import version
from typing import Any

from pydantic.json_schema import models_json_schema

from geptrkn.methods import method_names
from geptrkn_common.encoding import problem_json
from geptrkn_service.examples import EXAMPLES
from geptrkn_service.web.exchange import MEDIA_TYPES, PROBLEM
from geptrkn_service.web.openapi import examples
from geptrkn_service.web.openapi.bodies import MODELS
from geptrkn_service.web.routes.jobs import LONGEST_IDEMPOTENCY_KEY

Json = dict[str, Any]

_DESCRIPTION = """Solves initial value problems for ordinary differential equations.

Bodies are JSON, whatever their Content-Type. Every failure is `application/problem+json` with a stable
`code`. Every reply has an `X-Request-ID`, which the log repeats. A key is needed only if the server has keys.
"""
_WITH_BODY = (401, 408, 413, 422, 500, 503)
_FAILURE_HEADERS = {
    401: {"WWW-Authenticate": "`Bearer`."},
    503: {"Retry-After": "Seconds to wait before trying again."},
}


def document() -> Json:
    _, schemas = models_json_schema(
        [(model, "validation") for model in MODELS], ref_template="#/components/schemas/{model}"
    )
    for name, reply in examples.REPLIES.items():
        schemas["$defs"][name]["examples"] = [reply]
    return {
        "openapi": "3.1.0",
        "info": {"title": "geptrkn", "version": version("geptrkn"), "description": _DESCRIPTION},
        "paths": _solving() | _jobs() | _catalogue() | _health(),
        "components": {
            "schemas": schemas["$defs"],
            "responses": {f"Failure{e.status}": _failures(e.status) for _, e in examples.FAILURES},
            "securitySchemes": {
                "key": {"type": "http", "scheme": "bearer", "description": "One of GEPTRKN_API_KEYS."}
            },
        },
        "security": [{"key": []}, {}],
    }


def _solving() -> Json:
    solve = _operation(
        "solve",
        "Solve a problem",
        {"200": _result(_schema("SolveReply"))},
        _WITH_BODY,
        requestBody=_body(_schema("SolveRequest"), {"oscillator": examples.SOLVE, "VAND": EXAMPLES["VAND"]}),
    )
    sweep = _operation(
        "sweep",
        "Solve a problem for many values of its parameters or initial values",
        {"200": _result(_schema("SweepReply"))},
        _WITH_BODY,
        description="A member that fails is listed in `failures`. It changes no other member.",
        requestBody=_body(_schema("SweepRequest"), {"two frequencies": examples.SWEEP}),
    )
    inspect = _operation(
        "inspect",
        "List the names that equations need",
        {"200": _json("The names.", _schema("Inspection"))},
        _WITH_BODY,
        requestBody=_body(_schema("InspectRequest"), {"oscillator": examples.INSPECT}),
    )
    paths = {"/v1/solve": {"post": solve}, "/v1/sweep": {"post": sweep}, "/v1/inspect": {"post": inspect}}
    return _tagged("Solving", paths)


def _jobs() -> Json:
    accepted = _json("The job is on disk.", _schema("Job")) | {
        "headers": _headers({"Location": "The job's address."}),
        "links": {
            name: {"operationId": name, "parameters": {"id": "$response.body#/id"}}
            for name in ("get_job", "get_job_result", "delete_job")
        },
    }
    idempotency_key = {
        "name": "Idempotency-Key",
        "in": "header",
        "description": "Sending the same key and request again gives the first job, and makes no other.",
        "schema": {"type": "string", "maxLength": LONGEST_IDEMPOTENCY_KEY},
    }
    submit = _operation(
        "submit_job",
        "Run a solve or a sweep in the background",
        {"202": accepted},
        _WITH_BODY,
        parameters=[idempotency_key],
        requestBody=_body(
            {"oneOf": [_schema("SolveJob"), _schema("SweepJob")]},
            {"solve": {"solve": examples.SOLVE}, "sweep": {"sweep": examples.SWEEP}},
        ),
    )
    by_id = [_in_path("id", "The job's id.", examples.REPLIES["Job"]["id"])]
    state = _operation(
        "get_job",
        "See where a job stands",
        {"200": _json("Its state and progress.", _schema("Job"))},
        (401, 404, 503),
        parameters=by_id,
    )
    delete = _operation(
        "delete_job",
        "Cancel a job, or remove one that has ended",
        {"200": _json("It is cancelled.", _schema("Job")), "204": {"description": "It is removed."}},
        (401, 404, 503),
        parameters=by_id,
    )
    result = _operation(
        "get_job_result",
        "Get a job's result, or its failure",
        {"200": _result({"anyOf": [_schema("SolveReply"), _schema("SweepReply")]})},
        (401, 404, 409, 413, 422, 500, 503),
        parameters=by_id,
    )
    paths = {
        "/v1/jobs": {"post": submit},
        "/v1/jobs/{id}": {"get": state, "delete": delete},
        "/v1/jobs/{id}/result": {"get": result},
    }
    return _tagged("Jobs", paths)


def _catalogue() -> Json:
    def lookup(name: str, summary: str, schema: Json, *parameters: Json) -> Json:
        failures = (401, 404) if parameters else (401,)
        return {
            "get": _operation(
                name, summary, {"200": _json("Found.", schema)}, failures, parameters=parameters
            )
        }

    method = _in_path("name", f"One of {', '.join(method_names())}.", "geptrkn85")
    example = _in_path("name", f"One of {', '.join(EXAMPLES)}.", "VAND")
    requests = {"type": "object", "additionalProperties": _schema("SolveRequest")}
    paths = {
        "/v1/methods": lookup("list_methods", "List the methods", _schema("Methods")),
        "/v1/methods/{name}": lookup("get_method", "Get a method's coefficients", _schema("Method"), method),
        "/v1/methods/{name}/stability": lookup(
            "get_stability", "Get a method's stability region", _schema("Stability"), method
        ),
        "/v1/examples": lookup("list_examples", "Get ready requests by name", requests),
        "/v1/examples/{name}": lookup(
            "get_example", "Get one ready request", _schema("SolveRequest"), example
        ),
    }
    return _tagged("Methods and examples", paths)


def _health() -> Json:
    def probe(name: str, summary: str, reply: Json, *failures: int) -> Json:
        return {"get": _operation(name, summary, {"200": reply}, failures, security=[])}

    text = {"description": "The metrics.", "content": {"text/plain": {"schema": {"type": "string"}}}}
    paths = {
        "/healthz": probe("alive", "Whether the server is alive", _json("It is.", _schema("Health"))),
        "/readyz": probe("ready", "Whether the workers are warm", _json("They are.", _schema("Health")), 503),
        "/metrics": probe("metrics", "Metrics for Prometheus", text),
    }
    return _tagged("Operations", paths)


def _tagged(tag: str, paths: dict[str, dict[str, Json]]) -> Json:
    return {
        path: {method: {"tags": [tag], **operation} for method, operation in operations.items()}
        for path, operations in paths.items()
    }


def _operation(name: str, summary: str, replies: Json, failures: tuple[int, ...], **rest: object) -> Json:
    refusals = {str(status): {"$ref": f"#/components/responses/Failure{status}"} for status in failures}
    return {"operationId": name, "summary": summary, **rest, "responses": replies | refusals}


def _schema(name: str) -> Json:
    return {"$ref": f"#/components/schemas/{name}"}


def _in_path(name: str, description: str, example: str) -> Json:
    place = {"name": name, "in": "path", "required": True}
    return place | {"description": description, "schema": {"type": "string"}, "example": example}


def _body(schema: Json, requests: Json) -> Json:
    named = {name: {"value": request} for name, request in requests.items()}
    return {"required": True, "content": {MEDIA_TYPES["json"]: {"schema": schema, "examples": named}}}


def _json(description: str, schema: Json) -> Json:
    return {"description": description, "content": {MEDIA_TYPES["json"]: {"schema": schema}}}


def _result(schema: Json) -> Json:
    reply = _json("The samples: as JSON, a CSV table or a NumPy archive, according to `Accept`.", schema)
    reply["content"][MEDIA_TYPES["csv"]] = {"schema": {"type": "string"}}
    reply["content"][MEDIA_TYPES["npz"]] = {}
    return reply


def _headers(meanings: dict[str, str]) -> Json:
    return {
        name: {"description": meaning, "required": True, "schema": {"type": "string"}}
        for name, meaning in meanings.items()
    }


def _failures(status: int) -> Json:
    found = [(meaning, error) for meaning, error in examples.FAILURES if error.status == status]
    named = {e.code: {"summary": meaning, "value": json.loads(problem_json(e))} for meaning, e in found}
    return {
        "description": "\n".join(f"- `{error.code}`: {meaning}." for meaning, error in found),
        "headers": _headers(_FAILURE_HEADERS.get(status, {})),
        "content": {PROBLEM: {"schema": _schema("Problem"), "examples": named}},
    }
