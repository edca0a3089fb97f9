"""A Stripe subscription's period, which is granted under one id and refunded under another."""

import tillhook
from tillhook.testing import Signer

SECRET = "proof"


def verifier():
    return tillhook.Verifier("stripe", SECRET, subscriptions=True, restore=True, max_age=86_400)


def life(payment, player, gems):
    """The signed invoice, link, refund, that refund's failure, and a second refund."""
    invoice, intent = f"in_{payment}", {"payment_intent": f"pi_{payment}"}
    subscription = {"subscription": "sub_1", "metadata": {"user_id": str(player)}}
    period = {
        "id": invoice,
        "amount_paid": 499,
        "parent": {"subscription_details": subscription},
        "lines": {"data": [{"pricing": {"price_details": {"price": "gems"}}, "quantity": gems}]},
    }
    refund = intent | {"id": f"ch_{payment}", "amount_refunded": 499, "refunded": True}
    events = [
        ("invoice.paid", period),
        ("invoice_payment.paid", {"invoice": invoice, "payment": intent}),
        ("charge.refunded", refund),
        ("refund.failed", intent | {"id": f"re_{payment}", "status": "failed"}),
        ("charge.refunded", refund),
    ]
    return [
        Signer("stripe", SECRET).sign(
            {
                "id": f"evt_{payment}_{step}",
                "type": type,
                "created": 1_700_000_000 + step,
                "data": {"object": about | {"currency": "usd"}},
            }
        )
        for step, (type, about) in enumerate(events)
    ]


def story(payment, player, gems, rng):
    """The start of a life, and each sorted list of moves that some order of it may leave."""
    length = rng.randint(2, 5)
    stands = length % 2 == 0
    most_revocations = (length - 1) // 2
    right = [[-gems] * times + [gems] * (times + stands) for times in range(most_revocations + 1)]
    return life(payment, player, gems)[:length], right
