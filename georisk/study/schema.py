"""The shape of a study file. Entries for inputs are checked later, against the model."""

import typing
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from georisk._errors import StudyError, suggest
from georisk.study import limits
from georisk.study.grid import fold
from georisk.study.stated import Place

Choice = BeforeValidator(lambda value: fold(value) if isinstance(value, str) else value)
Listed = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])
Names = Annotated[list[str], Listed]
Quantity = Any  # a number, or text such as "9.2 USD/MMBtu"
Quantities = Annotated[list[Quantity], Listed]


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("it should be a number, not true or false")
    return value


Whole = Annotated[int, BeforeValidator(_not_a_flag)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)


class SiteFile(Section):
    file: str
    """A CSV file or Excel workbook with a `site` column."""
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None


class Correlation(Section):
    between: Annotated[list[str], Field(min_length=2)]
    """Two or more uncertain inputs; every pair of them gets this rank."""
    rank: Annotated[float, Field(ge=-1, le=1)]
    """Spearman's rank correlation."""
    name: str | None = None
    """What the sensitivity ranking calls the group."""


class Totals(Section):
    outputs: Names | None = None
    """Default: the model's additive outputs."""
    by: Names = []
    """Label columns to group the totals by."""


class Curve(Section):
    cost: str | None = None
    capacity: str | None = None
    exclusive: str | None = None
    """A column whose sites share one market: only the cheapest successful one counts."""
    where: dict[str, Annotated[list[str | int], Listed]] = {}
    """Keeps only the sites with these labels."""


class Supply(Curve):
    benchmark: Quantity = None
    """The price to beat; always one of the curve's prices."""
    prices: Annotated[list[Quantity], Field(min_length=1, max_length=limits.PRICES)] | None = None
    rank_by: Annotated[str, Choice] = "p50"
    """The statistic of cost that sets the merit order: mean, cvar, or a percentile."""
    curves: dict[str, Curve] = {}
    """More curves, on the same prices."""


class Threshold(Section):
    below: Quantities = []
    above: Quantities = []


class Sensitivity(Section):
    enabled: bool = True
    outputs: Names | None = None
    samples: Annotated[Whole, Field(ge=1, le=limits.SENSITIVITY_SAMPLES)] = 1024
    scenarios: Names | None = None
    """Default: all of them."""
    groups: dict[str, Annotated[list[str], Field(min_length=1)]] = {}
    """Inputs to rank together, by the group's name."""
    methods: Annotated[
        list[Annotated[Literal["sobol", "second_order", "morris", "pawn"], Choice]], Listed
    ] = []
    """Methods to add to first-order and total Sobol indices."""
    sites: Names | None = None
    """Sites for the tornado, spider and `methods`. Default: all up to 20, else the 5 best."""
    spider: Names | None = None
    """Inputs to move by 25% and 50%. Default: the uncertain ones."""


class Map(Section):
    output: str | None = None
    classes: list[float] | None = None
    """The edges between colour classes, in the output's unit."""
    contours: Names = []
    """Numeric columns or outputs to interpolate between sites."""


class StudyFile(Section):
    """A georisk study."""

    title: str = ""
    description: str = ""
    model: Any
    """A built-in model's name, or "my_model.py:function"."""
    sites: Any = None
    """A table with a `site` column: its file name, or { file, sheet, encoding, decimal }."""
    samples: Annotated[Whole, Field(ge=1, le=limits.SAMPLES)] = 8192
    seed: Annotated[Whole, Field(ge=0, lt=1 << 63)] = 1
    sampling: Annotated[Literal["sobol", "latin_hypercube", "lhs", "random"], Choice] = "sobol"
    tolerance: Quantity = None
    """Add batches until the headline percentiles are this precise, such as "0.5 %"."""
    max_samples: Annotated[Whole, Field(ge=1, le=limits.SAMPLES)] | None = None
    percentiles: Annotated[
        list[Annotated[float, Field(gt=0, lt=100)]], Field(min_length=1, max_length=99)
    ] = [5, 50, 95]
    convention: Annotated[Literal["percentile", "exceedance"], Choice] = "percentile"
    success_correlation: Any = 0
    dollar_year: Whole | None = None
    """Restate all results in this year's dollars."""
    input_dollar_year: Whole | None = None
    """The year of the money typed in this study. Default: the model's."""
    library: Names = []
    """Folders of your own priors."""
    inputs: dict[str, Any] = {}
    where: dict[str, Any] = {}
    scenarios: Annotated[dict[str, dict[str, Any]], Field(max_length=limits.SCENARIOS)] = {}
    sweep: dict[str, Any] = {}
    correlations: list[Correlation] = []
    totals: Totals = Totals()
    supply: Supply | None = None
    thresholds: dict[str, Threshold] = {}
    sensitivity: Sensitivity = Sensitivity()
    units: dict[str, str] = {}
    map: Map = Map()


SectionType = typing.TypeVar("SectionType", bound=Section)


def validated(kind: type[SectionType], document: Any, place: Place) -> SectionType:
    try:
        return kind.model_validate(document)
    except ValidationError as error:
        # A misspelt key also leaves the right one missing; the misspelling is the news.
        faults = sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        raise StudyError("\n".join(_explain(kind, f, place) for f in faults[:5])) from None


def _explain(kind: type[Section], fault: Any, place: Place) -> str:
    for key in fault["loc"]:
        place = (
            Place(place.file, f"{place.key}[{key + 1}]") if isinstance(key, int) else place / key
        )
    if fault["type"] == "missing":
        return f"{place}: this key is missing. Add it."
    if fault["type"] != "extra_forbidden":
        problem = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        problem = problem.replace("dictionary", "table").partition(" or instance of")[0]
        return f"{place}: {problem}; got {fault['input']!r:.80}."
    *parents, key = fault["loc"]
    owner = kind
    for parent in parents:
        if parent in owner.model_fields:
            owner = next(_sections(owner.model_fields[parent].annotation), owner)
    hint = suggest(str(key), owner.model_fields)
    if parents and key in kind.model_fields and not hint.startswith("Did"):
        hint = "Move it above the first [section]."
    return f"{place}: unknown key. {hint}"


def _sections(annotation: Any) -> typing.Iterator[type[Section]]:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _sections(argument)
