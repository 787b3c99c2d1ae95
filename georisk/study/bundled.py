"""Finds the studies and priors that ship with georisk."""

from pathlib import Path

STUDY_FILE = "study.toml"


def folder(name: str) -> Path:
    """`studies` or `distributions`: inside an installed package, or beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "_bundled" / name
    return installed if installed.is_dir() else package.parent / name


def studies() -> dict[str, Path]:
    """Each bundled study's file, by name."""
    return {path.parent.name: path for path in sorted(folder("studies").glob(f"*/{STUDY_FILE}"))}
