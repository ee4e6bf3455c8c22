"""Copies settings to another key or plan. A path counts from the file that names it, so it is made whole."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from audit.basis.basis import Basis
from audit.basis.fields import KeyPath
from audit.diagnosis.changes import SettingKey, setting_at

_PATH_KEYS = ("file", "table", "age_factors", "age_divisors")


class Portable:
    def __init__(self, bases: Sequence[Basis]) -> None:
        self._bases = bases

    def section(self, settings: Any, key: SettingKey) -> dict[str, Any]:
        """The keys that a section sets."""
        bases = sorted(self._bases, key=lambda basis: basis.settings is not settings)
        return dict(_whole(setting_at(settings, key).model_dump(exclude_defaults=True), key, bases))

    def blend(self, settings: Any, key: SettingKey, sex: str) -> list[dict[str, Any]]:
        """The tables of one sex in a mortality basis or an improvement scale."""
        section = self.section(settings, key)
        return list(section.get(sex) or section["table"])


def _whole(value: Any, key: KeyPath, bases: Sequence[Basis]) -> Any:
    if isinstance(value, dict):
        return {name: _whole(inner, (*key, name), bases) for name, inner in value.items()}
    if isinstance(value, list):
        return [_whole(inner, (*key, position), bases) for position, inner in enumerate(value)]
    if key[-1] not in _PATH_KEYS or not isinstance(value, str):
        return value
    if value.isdecimal():
        return int(value)
    paths = (Path(basis.locate(*key).file).parent / value.replace("\\", "/") for basis in bases)
    return next((str(path.resolve()) for path in paths if path.is_file()), value)
