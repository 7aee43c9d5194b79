"""Settings of Office and of Defender that keep the add-in from loading, or from starting Python.

They are only read. Where an administrator set one, the cure says what to ask for.
"""

import os
import re
from collections.abc import Iterator
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

from pricer_xl.hosts import registry

_OFFICE = r"Microsoft\Office\16.0"  # Excel 2016 and every later one
# A setting counts from the first of these that has it.
_POLICIES = (
    r"HKCU\Software\Policies\Microsoft\Cloud\Office\16.0",
    rf"HKCU\Software\Policies\{_OFFICE}",
    rf"HKLM\Software\Policies\{_OFFICE}",
)
_PREFERENCES = rf"HKCU\Software\{_OFFICE}"
_SECURITY, _LOCATIONS = r"Excel\Security", r"Excel\Security\Trusted Locations"
_SIGNED_ONLY, _NO_MACROS = 3, 4  # values of VBAWarnings

_DEFENDER = r"HKLM\Software\Policies\Microsoft\Windows Defender"
_INTUNE = rf"{_DEFENDER}\Policy Manager"
_GROUP_POLICY = rf"{_DEFENDER}\Windows Defender Exploit Guard\ASR"
_LOCAL = _GROUP_POLICY.replace(r"\Policies", "")
_CHILD_PROCESSES = "d4f940ab-401b-4efc-aadc-ad5f3c50688a"
_WINDOWS_CALLS = "92e97fa1-2edf-4476-bdd6-9dd0b4dddc7b"
_BLOCKING = ("1", "6")  # block, and block with a warning

_COMMANDS = "The pricer-xl commands work meanwhile, as they need no Excel"


class Obstacle(NamedTuple):
    found: str
    cure: str


class _Setting(NamedTuple):
    value: Any = None
    place: str = ""
    is_policy: bool = False

    def obstacle(self, found: str, change: str, page: str = "") -> Obstacle:
        """Describe this setting as an obstacle, with a cure for the user or the administrator.

        `page` is where in the Trust Center a user may make the `change`.
        """
        if self.is_policy or not page:
            cure = f"Ask your administrator to {change}. {_COMMANDS}"
        else:
            cure = f"Under File, Options, Trust Center, {page}: {change}"
        return Obstacle(f"{found} ({self.place})", cure)


def _setting(key: str, name: str) -> _Setting:
    for root in (*_POLICIES, _PREFERENCES, rf"HKLM\Software\{_OFFICE}"):
        if (value := registry.values(rf"{root}\{key}").get(name.lower())) is not None:
            return _Setting(value, rf"{root}\{key}\{name}", root != _PREFERENCES)
    return _Setting()


def _covers(folder_or_file: str, path: Path, *, subfolders: bool = True) -> bool:
    """Tell whether a path from the registry, which may hold %variables% and *, takes in `path`."""
    expanded = re.sub(
        r"%(\w+)%", lambda name: os.environ.get(name[1].upper(), name[0]), folder_or_file
    )
    pattern, own = PureWindowsPath(expanded.strip()).parts, PureWindowsPath(path).parts
    if not pattern or len(pattern) > len(own) or not (subfolders or len(pattern) == len(own) - 1):
        return False
    return all(
        re.fullmatch(re.escape(wanted).replace(r"\*", ".*").replace(r"\?", "."), part, re.I)
        for wanted, part in zip(pattern, own, strict=False)
    )


def _distrust(addin: Path) -> tuple[_Setting, str] | None:
    """Find any setting that takes Excel's trust away from the add-in's folder, with its cure."""
    if (disabled := _setting(_LOCATIONS, "AllLocationsDisabled")).value == 1:
        return disabled, "allow trusted locations"
    mixed = _setting(r"Common\Security\Trusted Locations", "Allow User Locations")
    if mixed.value != 0:
        return None
    shared = r"Common\Security\Trusted Locations\All Applications"
    for key in (rf"{root}\{list_}" for root in _POLICIES for list_ in (_LOCATIONS, shared)):
        for location in (registry.values(rf"{key}\{name}") for name in registry.subkeys(key)):
            deep = location.get("allowsubfolders") == 1
            if _covers(str(location.get("path", "")), addin, subfolders=deep):
                return None
    return mixed, f"make {addin.parent} a trusted location"


def _office(addin: Path, is_signed: bool) -> Iterator[Obstacle]:
    if (off := _setting("Common", "VBAOff")).value == 1:
        yield off.obstacle("VBA is switched off", "switch VBA on")
    if (none := _setting(_SECURITY, "DisableAllAddins")).value == 1:
        yield none.obstacle("All add-ins are disabled", "allow add-ins", "Add-ins")
    sign = f"have {addin.name} signed by a trusted publisher"
    for setting, page in (
        (_setting(_SECURITY, "RequireAddinSig"), "Add-ins"),
        (_setting(r"Common\Security", "RequireAlwaysOnMacroSig"), ""),
    ):
        if setting.value == 1 and not is_signed:
            yield setting.obstacle(
                "Add-ins must be signed", f"allow unsigned add-ins, or {sign}", page
            )
    level = _setting(_SECURITY, "VBAWarnings").value
    is_refused = level == _NO_MACROS or (level == _SIGNED_ONLY and not is_signed)
    if is_refused and (distrust := _distrust(addin)):
        setting, change = distrust
        yield setting.obstacle(
            "Macros are disabled, and Excel's start-up folder is not trusted",
            change + f", or {sign}" * (level == _SIGNED_ONLY),
            "Trusted Locations",
        )
    disabled = registry.values(rf"{_PREFERENCES}\Excel\Resiliency\DisabledItems").values()
    name = addin.name.encode("utf-16-le").lower()
    if any(isinstance(item, bytes) and name in item.lower() for item in disabled):
        yield Obstacle(
            "Excel has disabled the add-in after a crash",
            "Under File, Options, Add-ins, Manage, Disabled Items: enable it",
        )


def _defender_rules() -> dict[str, str]:
    """Read the mode of each of Defender's attack surface reduction rules.

    Group policy wins over Intune, and that over a local setting.
    """
    listed = str(registry.values(_INTUNE).get("asrrules", "")).lower()
    rules = registry.values(rf"{_LOCAL}\Rules") | dict(
        re.findall(r"([\da-f-]{36})}?=(\d+)", listed)
    )
    rules |= registry.values(rf"{_GROUP_POLICY}\Rules")
    return {name.strip("{}"): str(mode) for name, mode in rules.items()}


def _is_excluded(path: Path) -> bool:
    excluded = str(registry.values(_INTUNE).get("asronlyexclusions", "")).split("|")
    for root in (_GROUP_POLICY, _LOCAL):
        excluded += registry.values(rf"{root}\ASROnlyExclusions")
    return any(_covers(entry, path) for entry in excluded)


def _defender(addin: Path, python: Path) -> Iterator[Obstacle]:
    rules = _defender_rules()
    for rule, path, what in (
        (_CHILD_PROCESSES, python, "Office from starting programs"),
        (_WINDOWS_CALLS, addin, "macros from calling Windows"),
    ):
        if rules.get(rule) in _BLOCKING and not _is_excluded(path):
            yield Obstacle(
                f"Defender stops {what} (rule {rule})",
                f"Ask your administrator to exclude {path} from that rule. {_COMMANDS}",
            )


def obstacles(addin: Path, python: Path, *, is_signed: bool) -> list[Obstacle]:
    return [*_office(addin, is_signed), *_defender(addin, python)]
