"""`--audit FILE`: the whole audit as strict JSON."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any, Literal

from prs_node import __version__
from prs_node.cli.audit_risk import risk_warnings
from prs_node.cli.audit_warnings import warnings_of
from prs_node.core.calibration.effective_trials import CONFIDENCE
from prs_node.engine.risk_tally import RiskReport
from prs_node.errors import PrsError, quoted_path
from prs_node.forecast.audit import Audit, ModelAudit
from prs_node.formats.atomic import check_output, staged
from prs_node.settings import NodeSettings

FORMAT_VERSION = 1
"""It rises when a member goes or changes its meaning, and not when one is added."""


def check_audit_file(
    path: Path | None, source: Path | None, others: Iterable[Path | str | None], *, force: bool
) -> None:
    """Refuse, before the work is done, a file that could not be written or has another use."""
    if path is None:
        return
    if path.is_dir():
        raise PrsError(f"--audit needs a file's name, and {quoted_path(path)} is a folder")
    if any(other and Path(other).resolve() == path.resolve() for other in others):
        raise PrsError(f"--audit needs a name of its own; {quoted_path(path)} has another use")
    check_output(path, force=force, source=source)


def write_audit(
    path: Path,
    audit: Audit,
    source: str,
    settings: NodeSettings,
    *,
    judged_by: Literal["forecaster", "subscriber"],
    risk: RiskReport | None = None,
) -> None:
    """Write the file, whole or not at all. A figure that is not known is null."""
    document = {
        "format": "prs_node audit",
        "format_version": FORMAT_VERSION,
        "prs_node_version": __version__,
        "input": source,
        "judged_by": judged_by,
        "interval_confidence": CONFIDENCE,
        "warnings": warnings_of(audit.main, audit.coverage) + risk_warnings(risk),
        **asdict(audit),
        "built_in": _members(audit.built_in, audit.coverage),
        "predictor": _members(audit.predictor, audit.coverage),
        "risk": risk and asdict(risk) | {"warnings": risk_warnings(risk)},
        "settings": asdict(settings),
    }
    with staged(path) as draft:
        draft.write_text(json.dumps(_finite(document), indent=2, allow_nan=False) + "\n", "ascii")


def _members(model: ModelAudit, coverage: float) -> dict[str, Any]:
    """Return a model's account and its details as one object."""
    members, details = asdict(model), asdict(model.details)
    pairs = zip(members["horizons"], details.pop("horizons"), strict=True)
    members["horizons"] = [brief | more for brief, more in pairs]
    return members | details | {"warnings": warnings_of(model, coverage)}


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
