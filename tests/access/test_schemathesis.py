"""Schemathesis makes requests from the whole OpenAPI schema, and none gets a server error.

For a longer run: WATTBID_EXAMPLES=300 pytest tests/access/test_schemathesis.py -s
"""

import os
from collections import Counter
from contextlib import suppress

import hypothesis
import requests
import schemathesis
from hypothesis import strategies
from hypothesis.errors import Unsatisfiable
from schemathesis import GenerationMode

from running_site import T
from wattbid_aggregator.store.devices import Devices

EXAMPLES = int(os.environ.get("WATTBID_EXAMPLES", 5))  # of each operation: so many valid, and so many invalid
# Made-up names only ever meet a 404, so half the requests are about what exists.
REAL = {"device_id": "alder-plug", "member": "alder", "start": T, "month": "2027-01", "name": "mrs birch"}


def server_errors(estate, examples, wanted=lambda label: True):
    schema = schemathesis.openapi.from_url(estate.url + "api/v1/openapi.json")
    schema.config.generation.update(with_security_parameters=False)  # or it spoils the tokens below
    callers = {"operator": estate.bearer("olga"), "member": estate.bearer("mrs alder")}
    session, statuses, errors = estate.stack.enter_context(requests.Session()), Counter(), {}
    session.trust_env = False

    def send(case, real):
        label = case.operation.label
        if real and "/feeds/" not in label:
            case.path_parameters = {key: REAL.get(key, value) for key, value in case.path_parameters.items()}
        logins = {"meter": {}} if label == "POST /api/v1/readings" else {}
        for role, headers in (callers | logins).items():
            answer = case.call(
                session=session,
                headers=headers | {"X-Forwarded-For": estate.address()},
                auth=("feeder", "pw-feeder") if role == "meter" else None,
            )
            session.cookies.clear()
            statuses[role, answer.status_code] += 1
            if answer.status_code >= 500:
                errors.setdefault(label, f"{role}: {answer.request.url} {answer.request.body!r:.300}")

    operations = [result.ok() for result in schema.get_all_operations()]
    # What removes things goes last, so that the rest has them to work on.
    for operation in sorted(operations, key=lambda operation: operation.method == "delete"):
        if wanted(operation.label):
            _explore(operation.as_strategy(generation_mode=GenerationMode.POSITIVE), examples, send)
        if wanted(operation.label) and (operation.body or operation.query or operation.path_parameters):
            with suppress(Unsatisfiable):  # where any text is valid
                _explore(operation.as_strategy(generation_mode=GenerationMode.NEGATIVE), examples, send)
    print(f"{len(operations)} operations, {statuses.total()} requests: {sorted(statuses.items())}")
    return errors, statuses


def _explore(cases, examples, send):
    @hypothesis.seed(6)
    @hypothesis.settings(
        max_examples=examples,
        database=None,
        deadline=None,
        phases=[hypothesis.Phase.generate],
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    @hypothesis.given(cases, strategies.booleans())
    def run(case, real):
        send(case, real)

    run()


def test_no_request_gets_a_server_error(own_estate, monkeypatch):
    with monkeypatch.context() as patch:  # first, that one would be noticed
        patch.setattr(Devices, "active", None)
        planted, _ = server_errors(own_estate, 1, lambda label: label == "GET /api/v1/devices")
    assert list(planted) == ["GET /api/v1/devices"]
    errors, statuses = server_errors(own_estate, EXAMPLES)
    assert errors == {}
    assert all(statuses[role, 200] > statuses[role, 401] for role in ("operator", "member"))
