"""Reads a study from a file, a folder, a bundled name or a dict."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from georisk import models
from georisk._errors import StudyError, collecting_warnings, suggest, warn
from georisk.models.declare import Model
from georisk.study import bundled, decisions, design_space, limits, outputs, questions, schema
from georisk.study.cases import CaseBuilder, dated
from georisk.study.files import Files
from georisk.study.grid import fold
from georisk.study.plan import Plan, Study
from georisk.study.priors import Library
from georisk.study.schema import StudyFile
from georisk.study.sites import PROJECT, Sites
from georisk.study.sources import CHANCE
from georisk.study.stated import Place, Reader, quantity
from georisk.study.tables import Table
from georisk.study.text import check_nesting
from georisk.study.user_model import from_function


def load_study(
    study: str | os.PathLike[str] | Mapping[str, Any], *, overrides: Mapping[str, Any] | None = None
) -> Study:
    """Read and check a study: a file, a folder, a bundled name, or a dict of a file's contents.

    In a dict, `model` may be a function and `sites` a pandas DataFrame, and files are found from
    the working directory. `overrides` acts as --set does: {"depth": "2 km", "flow.max": 90}.
    Bad input raises StudyError; doubtful input gives a StudyWarning.
    """
    plan = load_plan(study, overrides)
    for message in plan.warnings:
        warn(message)
    return Study(plan)


def load_plan(
    study: str | os.PathLike[str] | Mapping[str, Any],
    overrides: Mapping[str, Any] | None = None,
    origin: Path | None = None,
) -> Plan:
    """`origin` is the file that a dict was made from, if any."""
    with collecting_warnings() as warnings:
        if isinstance(study, Mapping):
            place, files = Place(str(origin or "study")), Files(origin.parent if origin else Path())
            check_nesting(study, place.file)
            name, document = origin.stem if origin else "study", plain_data(study)
        else:
            path = locate(study)
            place, files = Place(str(path)), Files(path.parent)
            in_folder = path.name == bundled.STUDY_FILE
            name, document = (
                path.resolve().parent.name if in_folder else path.stem,
                files.toml(path),
            )
        plan = _plan(name or "study", document, plain_data(overrides or {}), files, place)
    return with_settings(replace(plan, warnings=tuple(warnings)))


def with_settings(plan: Plan, **settings: Any) -> Plan:
    """`plan` with other samples, seed, sampling, tolerance or max_samples; None changes nothing."""
    given = plain_data({key: value for key, value in settings.items() if value is not None})
    if given:
        checked = schema.validated(StudyFile, {"model": "", **given}, Place("option"))
        file = plan.file.model_copy(update={key: getattr(checked, key) for key in given})
        plan = replace(plan, file=file, document=plan.document | given)
    place = Place("option") if "tolerance" in given else plan.place
    if plan.file.tolerance is not None:
        tolerance = quantity(plan.file.tolerance, "", place / "tolerance")
        if not 0 < tolerance < 0.5:
            (place / "tolerance").fail('give a share between 0 and 50%, such as "0.5%".')
        plan = replace(plan, tolerance=tolerance)
    cases = len(plan.cases) + (len(plan.sweep.cases) if plan.sweep else 0)
    if (work := len(plan.sites) * plan.file.samples * cases) > limits.EVALUATIONS:
        (plan.place / "samples").fail(
            f"sites x draws x scenarios is {work:.1e}; the limit is {limits.EVALUATIONS:.0e}. "
            "Use fewer draws, or split the table."
        )
    return plan


def locate(study: str | os.PathLike[str]) -> Path:
    if not isinstance(study, str | os.PathLike):
        raise StudyError(
            f"A study is a path, a bundled name or a dict, not {type(study).__name__}."
        )
    path, known = Path(study), bundled.studies()
    if os.path.isfile(path):  # noqa: PTH113 - Path.is_file raises on an overlong name
        return path
    if os.path.isdir(path):  # noqa: PTH112
        if (path / bundled.STUDY_FILE).is_file():
            return path / bundled.STUDY_FILE
        if str(study) not in known:
            raise StudyError(f"{path}: this folder has no {bundled.STUDY_FILE}. Name the file.")
    if str(study) in known:
        return known[str(study)]
    if path.suffix or len(path.parts) > 1:
        return path  # reading it says what is wrong
    hint = suggest(str(study), known)
    raise StudyError(f"{study}: there is no such file, folder or bundled study. {hint}")


def plain_data(value: Any) -> Any:
    """A copy made of what TOML would give."""
    if isinstance(value, Mapping):
        return {str(key): plain_data(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic) or type(value).__name__ == "Series":
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [plain_data(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _plan(
    name: str, document: dict[str, Any], overrides: dict[str, Any], files: Files, place: Place
) -> Plan:
    file = schema.validated(StudyFile, document, place)
    model = _model(file, files, place / "model")
    input_overrides = _apply_overrides(document, overrides, model)
    if overrides:
        file = schema.validated(StudyFile, document, place)
    sites = _sites(file.sites, files, place / "sites")
    for folder in (f for f in file.library if not os.path.isdir(files.path(f))):  # noqa: PTH112
        (place / "library").fail(f"there is no folder {files.path(folder)}. Check its name.")
    library = Library(files, tuple(map(files.path, file.library)))

    reader = Reader(place, "", sites, sites.everyone, files, library, files.folder)
    entries = design_space.with_stand_ins(file, model)
    model = dated(entries, model, reader, input_overrides)
    builder = CaseBuilder(entries, model, reader, input_overrides)
    cases, sweep = builder.scenarios(), builder.sweep()
    variables = design_space.read(file, model, builder.inputs, cases, reader)
    cases, sweep = design_space.before_search(variables, cases, sweep)
    inputs = {name: entries.declared for name, entries in builder.inputs.items() if name != CHANCE}
    model = replace(model, inputs=inputs)
    ranks = questions.ranks(file.correlations, cases, place)
    tried = (*cases, *(sweep.cases if sweep else ()), *design_space.trials(variables, cases[0]))
    names = outputs.produced(model, tried, sites, ranks, place)
    found = outputs.settle(file, model, names, place)

    supply = None
    if found.cost and found.capacity:
        stated = file.supply or schema.Supply()
        at = place / "supply"
        supply = questions.supply(stated, found.cost, found.capacity, found.units, sites, at)
    ranked = file.sensitivity.outputs or (found.headline if model.source else ()) or names
    ranked = questions.all_named(ranked, names, "output", place / "sensitivity" / "outputs")
    if file.map.output:
        questions.named(file.map.output, names, "output", place / "map" / "output")
    return Plan(
        name=name,
        place=place,
        file=file,
        document={**document, "set": input_overrides} if input_overrides else document,
        sites=sites,
        site_numbers=dict(_site_numbers(file, sites, model, names, place)),
        cases=cases,
        sweep=sweep,
        ranks=ranks,
        outputs=found,
        totals=questions.totals(file.totals, found.totalled, sites, place / "totals"),
        supply=supply,
        thresholds=questions.thresholds(file.thresholds, found.units, place / "thresholds"),
        sensitivity=questions.sensitivity(file, ranked, cases, sites, place / "sensitivity"),
        decisions=decisions.read(file, variables, found, cases, reader),
        checksums=files.checksums,
        warnings=(),
    )


def _model(file: StudyFile, files: Files, place: Place) -> Model:
    stated, named = file.model, [*file.inputs, *(file.optimize.over if file.optimize else ())]
    if callable(stated):
        return from_function(stated, named, place)
    if isinstance(stated, str) and (":" in stated or stated.endswith(".py")):
        return from_function(files.function(stated, str(place)), named, place)
    if not isinstance(stated, str) or fold(stated) not in models.NAMES:
        hint = suggest(str(stated), models.NAMES)
        place.fail(f"there is no model '{stated}'. {hint} Your own is \"my_model.py:function\".")
    return models.built_in(fold(stated))


def _apply_overrides(
    document: dict[str, Any], overrides: dict[str, Any], model: Model
) -> dict[str, Any]:
    """Write overrides of settings, such as supply.benchmark, into `document`; return the rest."""
    inputs: dict[str, Any] = {}
    check_nesting(overrides, "--set")
    for dotted, value in overrides.items():
        keys = [key.strip() for key in dotted.split(".")]
        is_setting = keys[0] in StudyFile.model_fields and keys[0] not in (*model.inputs, "model")
        table = document if is_setting else inputs
        for key in keys[:-1]:
            if not is_setting and table is inputs and not isinstance(table.get(key, {}), dict):
                table[key] = {"value": table[key]}
            if not isinstance(table.get(key), dict):
                table[key] = {}
            table = table[key]
        table[keys[-1]] = value
    check_nesting([document, inputs], "--set", depth=-1)
    return inputs


def _sites(stated: Any, files: Files, place: Place) -> Sites:
    if stated is None:
        return Sites([PROJECT])
    if hasattr(stated, "reset_index"):
        return Sites.from_table(Table.from_frame(stated, "site"))
    named = schema.validated(
        schema.SiteFile, {"file": stated} if isinstance(stated, str) else stated, place
    )
    path = files.path(named.file)
    return Sites.from_table(files.table(path, "site", named.sheet, named.encoding, named.decimal))


def _site_numbers(
    file: StudyFile, sites: Sites, model: Model, names: tuple[str, ...], place: Place
) -> Iterator[tuple[str, Any]]:
    coordinates = sites.coordinates()
    if file.map != schema.Map() and not coordinates:
        (place / "map").fail("a map needs latitude and longitude columns in the site table.")
    yield from ((name, (values, "degree")) for name, values in coordinates.items())
    for name in file.map.contours:
        if name not in names:
            column = sites.column(name, str(place / "map" / "contours"))
            assert sites.table is not None
            unit = column.unit or (model.inputs[name].unit if name in model.inputs else "")
            yield name, (sites.table.numbers(column, unit), unit)
