"""The file format of a profile, which `docs/format.md` describes."""

import json
import os
import zipfile
from contextlib import nullcontext
from fractions import Fraction
from typing import IO, Any

import numpy as np

from .._base.atomic import PathLike, replacing
from .._base.types import Array
from .._input.masses import Masses
from .record import Record
from .validity import check, need

FORMAT = "otprofile"
VERSION = 3
# A file gets the first version that has all of its members, so that more releases read it.
_SINCE = {"log_order": 2, "log_members": 2, "log_sizes": 2, "log_joints": 3, "tangents": 3}

_TYPES = {
    "supply": "u8",
    "demand": "u8",
    "ends": "u8",
    "slopes": "f8",
    "used_up_at": "u8",
    "phases": "f8",
    "tangents": "f8",
    "log_bases": "u4",
    "log_joints": "u8",
    "log_pivots": "u4",
    "log_line": "u4",
    "log_pairs": "u4",
    "log_changes": "i8",
    "log_ends": "u8",
    "log_order": "u4",
    "log_members": "u4",
    "log_sizes": "u4",
}


class _RefusedError(ValueError):
    pass


def save(record: Record, target: PathLike | IO[bytes]) -> None:
    is_wide = record.slopes.dtype == object
    optional: dict[str, Array] = {f"log_{name}": entries for name, entries in record.log.items()}
    if record.tolerance:
        optional["tangents"] = record.tangents.ravel()
    header = {
        "format": FORMAT,
        "version": max(_SINCE.get(name, 1) for name in optional),
        "mass_unit": record.masses.unit.as_integer_ratio(),
        "cost_unit": record.cost_unit.as_integer_ratio(),
        "limit": record.limit.as_integer_ratio(),
        "rounding": record.masses.rounding,
        "delta": record.delta,
        "is_whole": record.is_whole,
        "logged_mass": record.logged_mass,
        "wide_slopes": record.slopes.tolist() if is_wide else None,
    } | ({"tolerance": record.tolerance} if record.tolerance else {})
    arrays: dict[str, Any] = {
        "header": np.frombuffer(json.dumps(header).encode(), np.uint8),
        "supply": record.masses.supply,
        "demand": record.masses.demand,
        "ends": record.ends,
        "slopes": record.slopes.astype(np.float64),
        "used_up_at": record.used_up_at,
        "phases": record.phases.ravel(),
    } | optional
    opened = replacing(target) if isinstance(target, str | os.PathLike) else nullcontext(target)
    with opened as file:
        np.savez(file, **arrays)


def load(source: PathLike | IO[bytes]) -> Record:
    is_path = isinstance(source, str | os.PathLike)
    name = str(source) if is_path else "the file"
    with open(source, "rb") if isinstance(source, str | os.PathLike) else nullcontext(source) as f:
        try:
            with zipfile.ZipFile(f) as archive:
                return _read(archive)
        except _RefusedError as error:
            raise ValueError(f"{name} {error}") from None
        # Damaged bytes make zipfile, numpy and json raise nearly any type.
        except Exception as error:
            message = f"{name} is truncated, damaged or not a saved profile ({error})"
            raise ValueError(message) from error


def _member(archive: zipfile.ZipFile, name: str, dtype: str) -> Array:
    entry = archive.getinfo(f"{name}.npy")
    # Profiles are stored plainly, so that no small file can unpack to a huge one.
    need(entry.compress_type == zipfile.ZIP_STORED, f"{name} is compressed")
    with archive.open(entry) as file:
        array = np.lib.format.read_array(file, allow_pickle=False)
        need(not file.read(1), f"{name} is too long")
    need(array.ndim == 1 and array.dtype.str[1:] == dtype, f"{name} has the wrong type")
    return array.astype(dtype, copy=False)


def _read(archive: zipfile.ZipFile) -> Record:
    has_header = "header.npy" in archive.namelist()
    header = json.loads(_member(archive, "header", "u1").tobytes()) if has_header else {}
    if header.get("format") != FORMAT:
        raise _RefusedError("is not a saved profile")
    need(_typed(header["version"], int) >= 1, "its version is below 1")
    if header["version"] > VERSION:
        raise _RefusedError(
            f"has format version {header['version']}, newer than the {VERSION} that this release "
            "reads; upgrade otprofile"
        )
    arrays = {
        name: _member(archive, name, dtype)
        for name, dtype in _TYPES.items()
        if not name.startswith(("log_", "tangents")) or f"{name}.npy" in archive.namelist()
    }
    wide = header["wide_slopes"]
    unit, rounding = _fraction(header["mass_unit"]), _typed(header["rounding"], float, int)
    record = Record(
        masses=Masses(arrays["supply"], arrays["demand"], unit, rounding),
        cost_unit=_fraction(header["cost_unit"]),
        ends=arrays["ends"],
        slopes=arrays["slopes"]
        if wide is None
        else np.array([_typed(it, int) for it in wide], dtype=object),
        is_whole=_typed(header["is_whole"], bool),
        limit=_fraction(header["limit"]),
        used_up_at=arrays["used_up_at"],
        delta=float(_typed(header["delta"], float, int)),
        phases=arrays["phases"].reshape(-1, 3),
        tolerance=float(_typed(header.get("tolerance", 0), float, int)),
        tangents=arrays.get("tangents", np.empty(0)).reshape(-1, 2),
        log={name[4:]: entries for name, entries in arrays.items() if name.startswith("log_")},
        logged_mass=_typed(header["logged_mass"], int),
    )
    check(record)
    return record


def _typed(value: Any, *kinds: type) -> Any:
    need(type(value) in kinds, f"{value!r:.40} in its header has the wrong type")
    return value


def _fraction(ratio: Any) -> Fraction:
    numerator, denominator = (_typed(part, int) for part in ratio)
    return Fraction(numerator, denominator)
