"""Compares a repeat with the original run: its results, and what it was made with."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..store import StoredRun, flatten
from ..store.layout import DROPS, USER_RATES

# Another CPU or BLAS changes the last bits, and ill-conditioned groups magnify that. A user who lands in
# another group changes rates by far more.
RELATIVE_TOLERANCE = 1e-6
ABSOLUTE_TOLERANCE = 1e-9

_HASH_CHARACTERS = 12
_CODE = "code, with its numerical libraries"

Verdict = Literal["identical", "equal within rounding", "different"]


@dataclass(frozen=True)
class Match:
    """How a repeat compares. `results` lists the columns that differ, and `origins` what else has changed."""

    verdict: Verdict
    results: list[str]
    origins: list[str]


def compare(original: StoredRun, repeat: StoredRun) -> Match:
    """Compares every drop and every stored user rate, but not the timings."""
    found = [
        *_compare_tables(DROPS, original.drops(), repeat.drops()),
        *_compare_tables(USER_RATES, original.user_rates(), repeat.user_rates()),
    ]
    verdict: Verdict = "identical"
    if found:
        verdict = "equal within rounding" if all(is_close for is_close, _ in found) else "different"
    return Match(verdict, [text for _, text in found], _compare_origins(original, repeat))


def _compare_tables(name: str, original: pd.DataFrame, repeat: pd.DataFrame) -> list[tuple[bool, str]]:
    """For each column of the original that differs: whether only by rounding, and a description."""
    if len(original) != len(repeat):
        return [(False, f"{name}: {len(original)} rows then, {len(repeat)} now")]
    found = []
    for column in original.columns:
        if original[column].isna().all():  # not measured then
            continue
        if column not in repeat:
            found.append((False, f"{column}: no longer in {name}"))
            continue
        then, now = original[column].to_numpy(), repeat[column].to_numpy()
        n_unequal = int(((then != now) & ~(pd.isna(then) & pd.isna(now))).sum())
        if not n_unequal:
            continue
        text, is_close = f"{column}: {n_unequal} of {len(then)} values differ", False
        if then.dtype.kind == now.dtype.kind == "f":
            is_close = np.allclose(now, then, RELATIVE_TOLERANCE, ABSOLUTE_TOLERANCE, equal_nan=True)
            gaps = np.abs(now - then)
            if np.isfinite(gaps).any():
                text += f", by up to {np.nanmax(gaps):.3g}"
            if not is_close:
                text += f"; mean {original[column].mean():.6g} then, {repeat[column].mean():.6g} now"
        found.append((is_close, text))
    return found


def _compare_origins(original: StoredRun, repeat: StoredRun) -> list[str]:
    then, now = _origins(original), _origins(repeat)
    changed = [key for key in then | now if then.get(key) != now.get(key)]
    lines = [f"{key}: {then.get(key)} then, {now.get(key)} now" for key in changed]
    commit = original.provenance.get("adma_commit") or original.provenance.get("git_commit")
    if _CODE in changed and commit:
        dirty = ", with uncommitted changes" if original.provenance.get("git_dirty") else ""
        lines.append(f"the original ran at commit {commit}{dirty}")
    return lines


def _origins(run: StoredRun) -> dict[str, Any]:
    provenance = run.provenance
    hashes = {_CODE: "code_sha256", "plug-in code": "plugin_sha256", "input file": "input_sha256"}
    hashes |= {"metric code": "metric_sha256", "plug-in files": "file_sha256", "side files": "side_sha256"}
    settings = {key: value for key, value in run.settings.items() if key != "channel.path"}
    return {
        **{label: _shorten(provenance.get(field) or None) for label, field in hashes.items()},
        **flatten({"platform": provenance.get("platform")}),
        **{f"version of {package}": version for package, version in provenance.get("versions", {}).items()},
        **{f"setting {key}": value for key, value in settings.items()},
    }


def _shorten(digest: Any) -> Any:
    if isinstance(digest, dict):
        return {name: _shorten(value) for name, value in digest.items()}
    return digest[:_HASH_CHARACTERS] if isinstance(digest, str) else digest
