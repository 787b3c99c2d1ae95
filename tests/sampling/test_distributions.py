import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import georisk
from georisk.sampling import parametric
from georisk.sampling.locate import Locator

U = np.concatenate([[1e-12, 1e-6], np.random.default_rng(0).random(3000), [1 - 1e-6]])


def ppf(u=U, **entry):
    return georisk.distribution(**entry).ppf(u)


@pytest.mark.parametrize(
    ("entry", "reference"),
    [
        ({"dist": "uniform", "min": 2, "max": 5}, stats.uniform(2, 3)),
        ({"dist": "uniform", "p10": 1, "p90": 9}, stats.uniform(0, 10)),
        ({"dist": "uniform", "mean": 5, "sd": 12**-0.5}, stats.uniform(4.5, 1)),
        ({"dist": "triangular", "min": 1, "mode": 2, "max": 5}, stats.triang(0.25, 1, 4)),
        ({"dist": "triangular", "min": 1, "mode": 1, "max": 5}, stats.triang(0, 1, 4)),
        ({"dist": "triangular", "min": 1, "mode": 5, "max": 5}, stats.triang(1, 1, 4)),
        ({"dist": "triangular", "min": 0, "mean": 2, "max": 5}, stats.triang(0.2, 0, 5)),
        ({"dist": "pert", "min": 1, "mode": 2, "max": 5}, stats.beta(2, 4, 1, 4)),
        ({"dist": "pert", "min": 0, "mode": 0, "max": 1}, stats.beta(1, 5)),
        ({"dist": "pert", "min": 0, "mode": 0.9973, "max": 1}, stats.beta(4.9892, 1.0108)),
        ({"dist": "normal", "mean": 3, "sd": 2}, stats.norm(3, 2)),
        ({"dist": "lognormal", "median": 5, "sigma": 0.4}, stats.lognorm(0.4, scale=5)),
        ({"dist": "loguniform", "min": 1, "max": 100}, stats.loguniform(1, 100)),
        ({"dist": "beta", "alpha": 2, "beta": 7, "min": 1, "max": 3}, stats.beta(2, 7, 1, 2)),
        ({"dist": "beta", "alpha": 0.05, "beta": 0.3}, stats.beta(0.05, 0.3)),
        ({"dist": "beta", "mean": 0.25, "sd": stats.beta(2, 6).std()}, stats.beta(2, 6)),
        ({"dist": "scipy.gamma", "a": 2, "scale": 3}, stats.gamma(2, scale=3)),
        ({"dist": "scipy.binom", "n": 9, "p": 0.3}, stats.binom(9, 0.3)),
        ({"dist": "normal", "mean": 0, "sd": 1, "truncate": [-1, 2]}, stats.truncnorm(-1, 2)),
        ({"dist": "normal", "mean": 0, "sd": 1, "truncate": [3, np.inf]}, None),
        ({"dist": "normal", "mean": 1, "sd": 2, "times": -3, "plus": 1}, stats.norm(-2, 6)),
        ({"dist": "python", "ppf": lambda u, k: -k * np.log1p(-u), "k": 2}, stats.expon(0, 2)),
    ],
)
def test_quantiles_equal_scipys(entry, reference):
    u = U if reference else U[2:-1]
    reference = reference or stats.truncnorm(3, np.inf)
    np.testing.assert_allclose(ppf(u, **entry), reference.ppf(u), rtol=1e-6, atol=5e-7)


def test_lognormal_takes_the_moments_of_the_quantity_itself():
    values = ppf((np.arange(200_000) + 0.5) / 200_000, dist="lognormal", mean=5, sd=2)
    assert (values.mean(), values.std()) == pytest.approx((5, 2), rel=1e-3)


@pytest.mark.parametrize("known", [{"p90": 8}, {"p10": 3}, {"median": 4}])
def test_lognormal_by_mean_and_a_percentile(known):
    [(name, value)] = known.items()
    grid = (np.arange(200_000) + 0.5) / 200_000
    assert ppf(grid, dist="lognormal", mean=5, **known).mean() == pytest.approx(5, rel=1e-3)
    at = parametric.probability_of(name)
    assert ppf(at, dist="lognormal", mean=5, **known) == pytest.approx(value)


@given(
    family=st.sampled_from(["triangular", "pert"]),
    peak=st.floats(0, 1),
    stated=st.sampled_from([("p5", "mode", "p95"), ("min", "mode", "p90"), ("p1", "p50", "max")]),
)
def test_stated_percentiles_come_back(family, peak, stated):
    truth = (
        stats.triang(peak, 3, 7)
        if family == "triangular"
        else stats.beta(1 + 4 * peak, 5 - 4 * peak, 3, 7)
    )
    levels = {name: parametric.probability_of(name) for name in stated if name[0] == "p"}
    known = {"min": 3, "max": 10, "mode": 3 + 7 * peak} | {
        k: truth.ppf(p) for k, p in levels.items()
    }
    got = ppf(list(levels.values()), dist=family, **{name: known[name] for name in stated})
    assert got == pytest.approx([known[name] for name in levels], abs=1e-5)


@pytest.mark.parametrize("family", ["uniform", "loguniform", "normal", "lognormal", "beta"])
def test_two_percentiles_in_either_convention(family):
    assert ppf([0.1, 0.9], dist=family, p90_exceeded=0.2, p90=0.7) == pytest.approx(
        [0.2, 0.7], abs=1e-6
    )


@pytest.mark.parametrize("family", ["triangular", "pert"])
def test_parameters_by_site_equal_one_site_at_a_time(family):
    modes = np.random.default_rng(1).uniform(2, 9, (40, 1))
    build = parametric.FAMILIES[family][0]
    together = build({"p5": 2.0, "mode": modes, "p95": 9.0}).ppf(U[None, :])
    for row in (0, 17, 39):
        alone = ppf(dist=family, p5=2, mode=modes[row, 0], p95=9)
        np.testing.assert_allclose(together[row], alone, rtol=1e-9)


@pytest.mark.parametrize("draws", [5, 400])
@pytest.mark.parametrize("shapes", [(0.001, 0.1), (0.05, 3), (0.5, 50), (0.01, 1e5)])
def test_beta_with_shapes_by_site_equals_scipys(shapes, draws):
    random = np.random.default_rng(2)
    alpha, beta = stats.loguniform(*shapes).rvs((2, 60, 1), random_state=random)
    u = special.expit(random.uniform(-10, 10, (60, draws)))
    built = parametric.beta({"alpha": alpha, "beta": beta})
    np.testing.assert_allclose(built.ppf(u), stats.beta(alpha, beta).ppf(u), rtol=0, atol=2e-7)
    np.testing.assert_array_equal(built.for_sites(slice(7, 9)).ppf(u[7:9]), built.ppf(u)[7:9])


def test_three_term_metalog_has_keelins_closed_form():
    a2 = (9 - 2) / (2 * np.log(9))
    a3 = (9 + 2 - 2 * 4) / (0.8 * np.log(9))
    expected = 4 + (a2 + a3 * (U - 0.5)) * special.logit(U)
    np.testing.assert_allclose(ppf(dist="metalog", p10=2, p50=4, p90=9), expected, rtol=1e-6)


@pytest.mark.parametrize("bounds", [{}, {"min": 0}, {"max": 30}, {"min": 0, "max": 30}])
@pytest.mark.parametrize("levels", [(10, 50, 90), (5, 25, 50, 75, 95), (1, 10, 25, 50, 75, 90, 99)])
def test_metalog_passes_through_its_points(bounds, levels):
    points = stats.gamma(9).ppf(np.array(levels) / 100)
    entry = {
        "dist": "metalog",
        **bounds,
        **{f"p{p}": x for p, x in zip(levels, points, strict=True)},
    }
    assert ppf(np.array(levels) / 100, **entry) == pytest.approx(points)
    values = ppf(np.sort(U), **entry)
    assert (np.diff(values) >= 0).all()
    assert bounds.get("min", -np.inf) <= values[0] and values[-1] <= bounds.get("max", np.inf)


def test_table_is_linear_between_its_points():
    values, probabilities = [1, 2, 2, 7], [0, 0.2, 0.5, 1]
    got = ppf(dist="table", values=values, probabilities=probabilities)
    np.testing.assert_allclose(got, np.interp(U, probabilities, values))


def test_discrete_sorts_and_scales_its_weights():
    reference = stats.rv_discrete(values=([1, 3, 8], [0.5, 0.3, 0.2]))
    got = ppf(dist="discrete", values=[8, 1, 99, 3], weights=[2, 5, 0, 3])
    np.testing.assert_array_equal(got, reference.ppf(U))


def test_samples_draws_the_measurements_themselves(write):
    path = write("wells.csv", "well,flow [kg/s]\na,30\nb,10\nc,\nd,20\n")
    with pytest.warns(georisk.StudyWarning, match="1 empty"):
        got = ppf(dist="samples", file=str(path), column="flow", unit="kg/s")
    np.testing.assert_array_equal(got, np.quantile([10, 20, 30], U, method="inverted_cdf"))


def test_mixture_inverts_the_weighted_cdf():
    parts = [{"dist": "normal", "mean": 0, "sd": 1}, {"dist": "uniform", "min": 8, "max": 9}]
    x = ppf(dist="mixture", components=parts, weights=[0.7, 0.3])
    cdf = 0.7 * stats.norm.cdf(x) + 0.3 * stats.uniform(8, 1).cdf(x)
    np.testing.assert_allclose(cdf, U, atol=1e-6)


def test_mixture_keeps_a_point_mass():
    x = ppf(dist="mixture", components=[0, {"dist": "uniform", "min": 1, "max": 2}], weights=[1, 3])
    np.testing.assert_allclose(x, np.where(U <= 0.25, 0, 1 + (U - 0.25) / 0.75), atol=1e-6)


def test_clip_moves_draws_where_truncate_conditions_them():
    base = {"dist": "uniform", "min": -1, "max": 1}
    assert ppf([0.25, 0.75], **base, clip=[0, np.inf]) == pytest.approx([0, 0.5])
    assert ppf([0.25, 0.75], **base, truncate=[0, np.inf]) == pytest.approx([0.25, 0.75])


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"dist": "triangle", "min": 1}, "Did you mean 'triangular'"),
        ({"dist": "triangular", "min": 1, "mode": 7, "max": 5}, r"mode \(7\) must lie between"),
        ({"dist": "triangular", "min": 1, "max": 5}, "it was given min, max"),
        ({"dist": "triangular", "p10": 1, "p50": 1.1, "p90": 9}, "lopsided"),
        ({"dist": "normal", "p10": 9, "p90": 1}, "p90_exceeded"),
        ({"dist": "normal", "mean": 1, "sd": -1}, "negative"),
        ({"dist": "normal", "mean": 1, "stdev": 1}, "no 'stdev'"),
        ({"dist": "normal", "mean": 0, "sd": 1, "truncate": [50, 60]}, "P95 is 1.64"),
        ({"dist": "lognormal", "mu": 5, "sigma": 1}, "median"),
        ({"dist": "loguniform", "min": 0, "max": 1}, "above zero"),
        ({"dist": "beta", "mean": 0.5, "sd": 0.6}, "below 0.5"),
        ({"dist": "metalog", "p10": 1, "p50": 1.1, "p90": 9}, "turn back"),
        ({"dist": "table", "values": [1, 2], "probabilities": [0.1, 0.9]}, "from 0 to 1"),
        ({"dist": "discrete", "values": [1, 2], "weights": [1]}, "2 values and 1 weights"),
        ({"dist": "scipy.gamma", "a": -1}, "not all finite"),
        ({"dist": "scipy.gama", "a": 1}, "Did you mean 'gamma'"),
        ({"dist": "python", "ppf": lambda u: -u}, "must rise"),
        ({"prior": "exploration_success.identifed"}, "exploration_success.identified"),
    ],
)
def test_bad_parameters_are_refused(entry, message):
    with pytest.raises(georisk.StudyError, match=message):
        georisk.distribution(**entry)


@given(st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=50, unique=True))
def test_locator_equals_searchsorted(edges):
    edges = np.sort(edges)
    x = np.concatenate([edges, np.nextafter(edges, np.inf), edges / 2, [-np.inf, 0, np.inf]])
    np.testing.assert_array_equal(Locator(edges)(x), np.searchsorted(edges, x))
