"""The files that a user takes away. They hold the very assessment that the page shows."""

import re
import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

from estimate.workflows.assessment import Assessment

FORMATS = ("html", "docx", "xlsx")
ARCHIVE = "assessment.zip"
DOWNLOADS = {
    "report.html": "Web page",
    "report.docx": "Word",
    "report.xlsx": "Workbook",
    "results.json": "Results, for next year's update",
    ARCHIVE: "Everything, with the data and settings",
}
LONGEST_STEM = 60


def _copied(source: Any, folder: Path) -> Any:
    """Copy a file, or each of several, into the folder. Return whatever then stands for the source."""
    if isinstance(source, list):
        return [_copied(part, folder) for part in source]
    if not isinstance(source, Path):
        return source
    folder.mkdir(parents=True, exist_ok=True)
    return Path(shutil.copy(source, folder))


def write_downloads(assessment: Assessment, folder: Path) -> dict[str, Path]:
    """Write the reports, and an archive in which `estimate assess assessment.toml` repeats them."""
    inside = folder / "assessment"
    plan = assessment.plan
    report = dict(plan.report)
    if "life_table" in report:
        report["life_table"] = _copied(report["life_table"], inside / "data")
    plan = replace(plan, data=_copied(plan.data, inside / "data"), report=report)
    replace(assessment, plan=plan).save(inside, FORMATS)
    archive = Path(shutil.make_archive(str(inside), "zip", inside))
    return {name: archive if name == ARCHIVE else inside / name for name in DOWNLOADS}


def named_for(stock: str, name: str) -> str:
    """Return the name under which a file is offered, such as North-Sea-cod-report.docx."""
    without_ending = re.sub(r"\.(csv|tsv|txt|xlsx?|ods)\b", "", stock, flags=re.IGNORECASE)
    stem = re.sub(r"\W+", "-", without_ending)[:LONGEST_STEM].strip("-")
    return f"{stem or 'stock'}-{name}"
