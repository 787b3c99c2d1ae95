"""Saves a result tree, and opens it again."""

import io
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from georisk._errors import RunError, StudyError, warn
from georisk.engine.record import FORMAT_VERSION
from georisk.results import folder
from georisk.results.folder import RESULTS_FILE, SAMPLES_STORE
from georisk.results.tables import tables, write_csv


def save_results(
    tree: xr.DataTree, directory: str | os.PathLike[str], *, keep_samples: bool = False
) -> None:
    """Write results.nc and the CSV files, and with `keep_samples` every draw, to samples.zarr.

    Earlier results there are replaced, all at once. Files that georisk did not write are kept.
    """
    # Draws that were opened from disk cannot be made again, so a copy must take them along.
    keep_samples = keep_samples or ("samples" in tree and "stored" in tree["samples"].encoding)
    with folder.claimed(Path(directory), wait=60) as target, target.writing() as staging:
        write_tables(tree, staging)
        if keep_samples:
            write_samples(tree, staging)


def write_tables(tree: xr.DataTree, staging: Path) -> None:
    if "format_version" not in tree.attrs:
        raise StudyError("This is not a tree from georisk.run or georisk.open_results.")
    # Built in memory, because HDF5 cannot recover from a write that fails.
    image = io.BytesIO()
    tree.drop_nodes("samples", errors="ignore").to_netcdf(image, engine="h5netcdf")
    (staging / RESULTS_FILE).write_bytes(image.getbuffer())
    del image
    for name, frame in tables(tree):
        write_csv(frame, staging / f"{name}.csv")


def write_samples(tree: xr.DataTree, staging: Path, **compute: Any) -> None:
    """Each chunk is drawn and written by one worker. `compute` goes to dask."""
    if "samples" not in tree:
        raise StudyError("These results hold no draws. Run the study again to keep them.")
    samples = tree["samples"].to_dataset().drop_encoding()
    with warnings.catch_warnings(action="ignore"):  # Zarr's notes on its own specification
        store = (staging / SAMPLES_STORE).resolve()
        writing = samples.to_zarr(store, compute=False, consolidated=False, write_empty_chunks=True)
        writing.compute(**compute)
    if name := _incomplete(store):
        raise RunError(
            f"Some draws of {name} never reached {SAMPLES_STORE}. Let every worker see the "
            "results folder, and run the same command again."
        )


def _incomplete(store: Path) -> str | None:
    """A variable that lacks a chunk, which Zarr would read as NaN or False without a word."""
    import zarr

    arrays = zarr.open_group(store, mode="r").arrays()
    return next((name for name, a in arrays if a.nchunks_initialized < a.nchunks), None)


def open_results(directory: str | os.PathLike[str]) -> xr.DataTree:
    """The tree saved in a folder. Its `samples`, if they were kept, are read lazily."""
    path = Path(directory)
    file = path if path.suffix == ".nc" and not path.is_dir() else path / RESULTS_FILE
    folder.settle(file.parent)
    if not file.is_file():
        raise StudyError(f"{file}: there is no such file. Name the folder that a run wrote.")
    try:
        with xr.open_datatree(
            file, engine="h5netcdf", decode_times=False, decode_timedelta=False
        ) as stored:
            tree = stored.load()
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise StudyError(f"{file}: it is damaged ({error}). Run the study again.") from None
    version = tree.attrs.get("format_version")
    if not isinstance(version, int | np.integer):
        raise StudyError(f"{file}: georisk did not write this. Name the folder that a run wrote.")
    if version > FORMAT_VERSION:
        raise StudyError(
            f"{file}: its format version is {version}, and this georisk reads up to "
            f"{FORMAT_VERSION}. Upgrade georisk."
        )
    if (store := file.parent / SAMPLES_STORE).joinpath("zarr.json").is_file():
        if name := _incomplete(store):
            warn(f"{store}: some draws of {name} are missing. Copy the folder again, in full.")
        options: dict[str, Any] = {"decode_times": False, "decode_timedelta": False}
        tree["samples"] = xr.DataTree(xr.open_zarr(store.resolve(), consolidated=False, **options))
        tree["samples"].encoding["stored"] = True
    return tree
