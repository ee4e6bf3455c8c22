"""The amortization bases of many trials at once. It follows `funding.amortization`, without its rounding."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from audit.formula.functions import Value, truth
from audit.funding.amortization import Schedule
from audit.funding.bases import Base
from audit.funding.payments import annuity_certain


@dataclass(eq=False)
class _Layer:
    """Each amount is one number while the trials agree on it.

    A `fixed` payment ignores the balance, but one that `stops` is never more than is owed.
    """

    segment: str
    owed: Value
    years: Value
    growth: float
    rolling: bool
    delay: float
    scheduled: Value = 0.0
    fixed: bool = False
    stops: bool = False
    committed: Value = 0.0


class TrialLedger:
    """Bases are kept oldest first."""

    def __init__(self, bases: Sequence[Base], schedule: Schedule) -> None:
        self._settings, self._interest = schedule.settings, schedule.interest
        self._instalments = float(self._settings.instalments.value(self._interest))
        self._layers = []
        for base in bases:
            layer = _Layer(base.segment, base.uncommitted, base.years, base.growth, base.rolling, base.delay)
            layer.fixed, layer.committed = base.fixed_payment is not None, base.committed
            layer.stops = layer.fixed and self._settings.paid_off == "stop"
            layer.scheduled = base.fixed_payment if layer.fixed else self._level(layer)
            self._layers.append(layer)

    def balance(self) -> Value:
        return sum(layer.owed + layer.committed for layer in self._layers)

    def payment(self) -> Value:
        return sum(map(self._payment, self._layers))

    def payment_at_mid_year(self) -> Value:
        return self.payment() * self._instalments * (1 + self._interest) ** 0.5

    def next_payment(self) -> Value:
        return sum(self._payment(self._rolled(layer)) for layer in self._layers)

    def add(self, amounts: Iterable[tuple[Value, Value]]) -> None:
        """New bases, each as an amount and its years. Those with the same period are one base."""
        merged: list[tuple[Value, Value]] = []
        for amount, years in amounts:
            same = next((n for n, (_, other) in enumerate(merged) if np.all(other == years)), None)
            if same is None:
                merged.append((amount, years))
            else:
                merged[same] = (merged[same][0] + amount, years)
        own = self._settings
        for amount, years in merged:
            if np.any(amount):
                layer = _Layer("", amount, years, own.growth, own.period == "rolling", own.delay)
                layer.scheduled = self._level(layer)
                self._layers.append(layer)

    def roll(self) -> None:
        """What is left of a base whose period ends goes into the next new one."""
        self._layers = [layer for layer in map(self._rolled, self._layers) if np.any(layer.years)]

    def pay_down(self, amount: Value, segment: str | None, reamortize: Value) -> Value:
        """Pays down one base, or else the oldest with a positive balance. Returns what they cannot take."""
        for layer in self._layers:
            if segment not in (None, layer.segment) or not np.any(layer.owed > 0):
                continue
            applied = np.clip(layer.owed, 0.0, amount)
            layer.owed, amount = layer.owed - applied, amount - applied
            layer.fixed = layer.stops = True
            spread = (applied > 0) & (truth(reamortize) | layer.rolling)
            if np.any(spread):
                layer.scheduled = np.where(spread, self._level(layer), layer.scheduled)
            if not np.any(amount):
                break
        return amount

    def _value(self, layer: _Layer) -> float:
        return float(self._instalments * (1 + self._interest) ** -layer.delay)

    def _level(self, layer: _Layer) -> Value:
        years = annuity_certain(np.maximum(layer.years, 1), self._interest, layer.growth)
        return layer.owed / (years * self._value(layer))

    def _payment(self, layer: _Layer) -> Value:
        if layer.delay >= 1:
            return 0.0
        if layer.stops:
            limits = np.minimum(layer.scheduled, 0.0), np.maximum(layer.scheduled, 0.0)
            return np.clip(layer.owed / self._value(layer), *limits)
        return layer.scheduled

    def _rolled(self, layer: _Layer) -> _Layer:
        payment, part = self._payment(layer), layer.delay % 1
        owed = (layer.owed - payment * self._value(layer)) * (1 + self._interest)
        committed = payment * self._settings.instalments.outstanding(self._interest, part) if part else 0.0
        then = replace(layer, owed=owed, committed=committed)
        if layer.delay >= 1:
            then.delay -= 1
        elif layer.rolling:
            then.scheduled = layer.scheduled * (1 + layer.growth) if layer.fixed else self._level(then)
        else:
            then.years = np.maximum(layer.years - 1, 0)
            then.scheduled = layer.scheduled * ((1 + layer.growth) * (then.years > 0))
            then.owed = owed if np.all(then.years) else owed * (then.years > 0)
        return then
