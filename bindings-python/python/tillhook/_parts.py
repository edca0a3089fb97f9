from dataclasses import astuple, dataclass
from decimal import Decimal
from typing import Any


class _Extended:
    """One attribute beside the fields, which programs compare and unpack as they were released."""

    __slots__ = ("_extra",)

    def __reduce__(self: Any) -> tuple[Any, ...]:
        return _rebuild, (type(self), astuple(self), getattr(self, "_extra", None))


def extend(part: _Extended, extra: str | None) -> _Extended:
    object.__setattr__(part, "_extra", extra)
    return part


def _rebuild(kind: Any, fields: tuple[object, ...], extra: str | None) -> _Extended:
    return extend(kind(*fields), extra)


@dataclass(frozen=True, slots=True)
class Item(_Extended):
    """One line of a purchase. `quantity` is an int when it is whole."""

    sku: str
    quantity: int | Decimal
    type: str | None
    in_bundle: bool | None

    @property
    def user_id(self) -> str | None:
        """The line's own player, where it has one, as in a gift."""
        return getattr(self, "_extra", None)


@dataclass(frozen=True, slots=True)
class Good:
    """Something to hand over, and who gets it. `quantity` is an int when it is whole."""

    user_id: str | None
    sku: str
    quantity: int | Decimal


@dataclass(frozen=True, slots=True)
class Purchase:
    """What the ledger remembers of a payment. `transaction_id` is that of its paid event."""

    transaction_id: str
    merchant_reference: str | None
    user_id: str | None
    amount: Decimal | None
    currency: str | None
    goods: list[Good]


@dataclass(frozen=True, slots=True)
class Subscription(_Extended):
    """The subscription that an event belongs to. The dates are as the provider wrote them."""

    id: str | None
    plan_id: str | None
    next_charge_at: str | None
    ends_at: str | None

    @property
    def status(self) -> str | None:
        """The provider's word for its state."""
        return getattr(self, "_extra", None)


@dataclass(frozen=True, slots=True)
class Reason:
    """Why a payment failed or was reversed, in the provider's code and words."""

    code: str | None
    text: str | None
