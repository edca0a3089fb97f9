"""What the shared cases cannot say: Python's own types, misuses and printed forms."""

import hashlib
import json
import pickle
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import pytest
from django.http.request import HttpHeaders
from starlette.datastructures import Headers as StarletteHeaders
from werkzeug.datastructures import EnvironHeaders

import tillhook
from tillhook.testing import Signer
from tillhook.xsolla import Token, TokenError, TokenRequest

SECRET = "a-secret-nobody-may-see"
VERIFIER = tillhook.Verifier("xsolla", SECRET, grant_on="order_paid")
SIGNER = Signer("xsolla", SECRET)
SENT = SIGNER.callback(
    transaction_id=7, items=[{"sku": "a", "quantity": 2}, {"sku": "b", "quantity": "0.5"}]
)
EVENT = VERIFIER.verify(SENT.body, SENT.headers)
SIGNATURE = "Signature " + hashlib.sha1(SENT.body + SECRET.encode()).hexdigest()
ENVIRON = {"wsgi.multithread": True, "HTTP_AUTHORIZATION": SIGNATURE}


def verified(sent):
    return VERIFIER.verify(sent.body, sent.headers, query=sent.query)


def test_none_is_no_option_but_excuses_no_misspelling():
    tillhook.Verifier("spil", SECRET, grant_on=None, sign_version=None, max_age=None)
    with pytest.raises(tillhook.ConfigError, match="allowed_adresses"):
        tillhook.Verifier("spil", SECRET, allowed_adresses=None)


def test_errors_and_replies_cross_between_processes():
    with pytest.raises(tillhook.VerificationError) as caught:
        VERIFIER.verify(SENT.body)
    error, copy = caught.value, pickle.loads(pickle.dumps(caught.value))
    assert (str(copy), copy.code, copy.reply) == (str(error), error.code, error.reply)
    assert pickle.loads(pickle.dumps(EVENT.accept())) == EVENT.accept()


@pytest.mark.parametrize("form", [bytes, bytearray, memoryview, bytes.decode])
def test_body_forms(form):
    assert VERIFIER.verify(form(SENT.body), SENT.headers).transaction_id == "7"


@pytest.mark.parametrize(
    "headers",
    [
        {"AUTHORIZATION": SIGNATURE, "Content-Length": 5},
        {"authorization": [SIGNATURE]},
        [("Authorization", SIGNATURE)],
        [[b"authorization", SIGNATURE.encode()]],
        EnvironHeaders(ENVIRON),
        HttpHeaders(ENVIRON),
        StarletteHeaders({"Authorization": SIGNATURE}),
        ENVIRON,
    ],
    ids=lambda headers: type(headers).__name__,
)
def test_header_forms(headers):
    assert VERIFIER.verify(SENT.body, headers).kind == tillhook.Kind.PAID


def test_a_header_cannot_pose_as_an_environ():
    with pytest.raises(tillhook.VerificationError, match="has no"):
        VERIFIER.verify(SENT.body, {**ENVIRON, "wsgi.multithread": "True"})


def test_a_parsed_body_says_how_to_get_the_raw_one():
    with pytest.raises(TypeError, match=r"not a dict.*request\.get_data\(\)"):
        VERIFIER.verify(json.loads(SENT.body), SENT.headers)


def test_numbers_are_exact():
    assert repr(EVENT.amount) == "Decimal('4.99')"
    assert [repr(item.quantity) for item in EVENT.items] == ["2", "Decimal('0.5')"]
    payload = {"notification_type": "new", "fraction": Decimal("0.10"), "large": 10**30}
    assert repr(verified(SIGNER.sign(payload)).payload) == repr(payload)


def test_json_has_every_field():
    fields = {
        name for name, it in vars(tillhook.Event).items() if not callable(it) and name[0] != "_"
    }
    data = json.loads(EVENT.to_json())
    assert data.keys() == fields - {"purchase"}  # That is the ledger's word, not the callback's.
    assert (data["amount"], data["payload"]["order"]["invoice_id"]) == ("4.99", "7")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: EVENT.check_order(), "nothing to compare"),
        (lambda: EVENT.check_order(user_id=None), "`user_id` is null"),
        (lambda: EVENT.check_order(amount="4.99"), "without its `currency`"),
        (lambda: EVENT.check_order(amount=4.99, currency="USD"), "not a float"),
        (lambda: EVENT.check_order(amount="4,99", currency="USD"), "must be a decimal"),
        (lambda: EVENT.check_order(price="4.99"), "no field"),
        (lambda: EVENT.reject("nope"), "unknown rejection reason"),
        (lambda: tillhook.Reject("nope"), "unknown rejection reason"),
        (lambda: EVENT.answer({}), "wants no data"),
        (lambda: verified(SIGNER.callback(type="get_pincode")).accept(), "wants data"),
        (lambda: verified(SIGNER.callback(type="get_pincode")).answer({"pin": 1}), "pin_code"),
        (lambda: VERIFIER.verify(SENT.body, SENT.headers, now=1.8e12), "milliseconds"),
        (lambda: VERIFIER.verify(SENT.body, SENT.headers, query={"a": "b"}), "query must be"),
        (lambda: VERIFIER.verify(SENT.body, "Authorization"), "headers must be"),
        (
            lambda: tillhook.Verifier("spil", "s", allowed_addresses=["::1"]).verify(b""),
            "remote_addr",
        ),
        (lambda: tillhook.Event(), "cannot create"),
    ],
)
def test_misuse(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


@pytest.mark.parametrize("secret", [None, [], " \n", SECRET.encode("utf-16")])
def test_unusable_secret(secret):
    with pytest.raises(tillhook.ConfigError, match="secret"):
        tillhook.Verifier("spil", secret)


def test_a_message_stays_text():
    message = 'ok"}\r\n'
    assert json.loads(EVENT.reject("invalid", message).body)["error"]["message"] == message
    event = tillhook.Verifier("playerio", "s").verify(Signer("playerio", "s").callback().body)
    assert not event.reject("invalid", message).body.startswith("ok")


def test_nothing_printed_holds_a_secret_or_the_body():
    with pytest.raises(tillhook.VerificationError) as forged:
        VERIFIER.verify(SENT.body, {"Authorization": "Signature " + "0" * 40})
    with pytest.raises(tillhook.ConfigError) as swapped:
        tillhook.Verifier(SECRET, "xsolla")
    printed = repr([VERIFIER, SIGNER, SENT, EVENT, forged.value, forged.value.reply, swapped.value])
    assert "transaction_id='7'" in printed
    for hidden in SECRET, SIGNATURE[-40:], "buyer@example.com":
        assert hidden not in printed


def test_threads_share_a_verifier():
    large = SIGNER.sign({"notification_type": "new", "user_id": "u", "padding": "x" * 100_000})
    with ThreadPoolExecutor(4) as pool:
        assert {event.user_id for event in pool.map(verified, [large] * 100)} == {"u"}


def test_a_panic_is_an_ordinary_exception():
    with pytest.raises(RuntimeError, match="on purpose"):
        tillhook._native.panic_for_test()


def test_the_checkout_token():
    payload = {"settings": {"project_id": 1}, "user": {"id": {"value": "é"}}}
    request = TokenRequest(7300, "hunter2", payload)
    assert request.url == TokenRequest("7300", "k", payload).url
    assert request.headers["Authorization"] == "Basic NzMwMDpodW50ZXIy"
    assert json.loads(request.body) == payload
    assert repr(request) == f"TokenRequest(url={request.url!r})"
    page = "https://secure.xsolla.com/paystation4/?token=abc"
    assert request.read_response(200, '{"token": "abc"}') == Token("abc", page)
    details = {"property_errors": {"a": ["b", "c"]}}
    body = json.dumps({"message": "No", "request_id": "r", "extended_message": details})
    with pytest.raises(TokenError, match=r"^Xsolla gave no token \(status 422") as caught:
        request.read_response(422, body.encode())
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.status, error.xsolla_message, error.request_id) == (422, "No", "r")
    assert error.field_errors == {"a": ["b", "c"]}
    with pytest.raises(tillhook.ConfigError):
        TokenRequest(7300, None, payload)
    with pytest.raises(ValueError, match="project_id"):
        TokenRequest(7300, "hunter2", {})
