import numpy as np
import pandas as pd
import pytest
from SALib.analyze import sobol as salib_sobol

from georisk.analysis import sobol

ANGLE = {"dist": "uniform", "min": -np.pi, "max": np.pi}
NORMAL = {"dist": "normal", "mean": 0, "sd": 1}
UNIFORM = {"dist": "uniform", "min": 0, "max": 1}
# Sobol' and Levitan (1999), for a = 7 and b = 0.1.
FIRST, TOTAL = [0.3139, 0.4424, 0.0], [0.5576, 0.4424, 0.2437]


def ishigami(a, b, c):
    return {"y": np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2}


def frame(tree, node):
    return tree[node].to_dataset().to_pandas()


def test_ishigami(run):
    methods = ["second_order", "morris", "pawn"]
    tree = run(
        ishigami,
        inputs=dict.fromkeys("abc", ANGLE),
        sensitivity={"samples": 16384, "methods": methods},
    )
    found = tree["sensitivity"].to_dataset().squeeze()
    np.testing.assert_allclose(found["first_order"], FIRST, atol=0.01)
    np.testing.assert_allclose(found["total_order"], TOTAL, atol=0.01)
    assert found["rank"].values.tolist() == [1, 2, 3] and not found["tied"].any()
    np.testing.assert_allclose(tree["second_order"]["second_order"], [0, 0.2437, 0], atol=0.015)
    assert frame(tree, "pawn").set_index("input")["pawn"].idxmin() == "c"


def test_intervals_cover_the_truth(run):
    table = pd.DataFrame({"site": range(200)})
    found = run(
        ishigami, sites=table, samples=8, inputs=dict.fromkeys("abc", ANGLE), sensitivity={}
    )["sensitivity"]
    for name, truth in (("first_order", FIRST), ("total_order", TOTAL)):
        covered = (found[f"{name}_low"].values <= truth) & (found[f"{name}_high"].values >= truth)
        assert 0.9 <= covered.mean() <= 0.99


def test_indices_equal_salibs_on_the_same_evaluations():
    a, b = np.random.default_rng(0).uniform(-np.pi, np.pi, (2, 3, 512))
    runs = [a, b, *(np.where(np.arange(3)[:, None] == i, b, a) for i in range(3))]
    y = np.array([ishigami(*x)["y"] + 100 for x in runs])
    problem = {"num_vars": 3, "names": list("abc"), "bounds": [[0, 1]] * 3}
    theirs = salib_sobol.analyze(problem, y[[0, 2, 3, 4, 1]].T.ravel(), calc_second_order=False)
    ours = sobol.indices(y.reshape(5, 1, 8, 64))[0]
    np.testing.assert_allclose(ours[:, 0], theirs["S1"], atol=1e-12)
    np.testing.assert_allclose(ours[:, 3], theirs["ST"], atol=1e-12)


def test_a_shared_input_dominates_a_total(run):
    tree = run(
        lambda own, shared: {"y": 3 * own + shared},
        sites=pd.DataFrame({"site": range(36)}),
        inputs={"own": NORMAL, "shared": NORMAL | {"site_correlation": 1}},
        totals={"outputs": ["y"]},
        sensitivity={"samples": 4096},
    )
    found = tree["sensitivity"]["total_order"].squeeze()
    np.testing.assert_allclose(found.sel(site="7"), [0.9, 0.1], atol=0.03)
    np.testing.assert_allclose(found.sel(site="all"), [0.2, 0.8], atol=0.03)


def test_success_drives_a_total_but_not_a_sites_own_figures(run):
    inputs = {"x": UNIFORM, "chance_of_success": 0.5}
    found = run(lambda x: {"y": x}, inputs=inputs, totals={"outputs": ["y"]}, sensitivity={})[
        "sensitivity"
    ]
    first = found["first_order"].squeeze().sel(input="chance_of_success")
    assert np.isnan(first.sel(site="project"))
    assert first.sel(site="all") == pytest.approx(0.6, abs=0.03)


def test_correlated_inputs_rank_as_one_group(run):
    tree = run(
        lambda a, b, c, d, e: {"y": a + b + c + d},
        inputs=dict.fromkeys("abcde", NORMAL),
        correlations=[{"between": ["a", "b"], "rank": 0.6, "name": "geology"}],
        sensitivity={
            "samples": 8192,
            "groups": {"costs": ["c", "d"]},
            "methods": ["morris", "pawn"],
        },
    )
    found, together = tree["sensitivity"].to_dataset().squeeze(), 2 + 4 * np.sin(0.1 * np.pi)
    assert found["input"].values.tolist() == ["costs", "e", "geology"]
    np.testing.assert_allclose(
        found["total_order"], np.array([2, 0, together]) / (together + 2), atol=0.01
    )
    assert found["moves_nothing"].values.tolist() == [0, 1, 0]
    assert "e: uncertain, but moves nothing" in tree.attrs["warnings"]
    for node in ("tornado", "morris", "pawn"):
        assert set(tree[node]["input"].values) == {"costs", "e", "geology"}


def test_equal_inputs_are_tied(run):
    found = run(
        lambda a, b, c: {"y": a + b + 5 * c}, inputs=dict.fromkeys("abc", NORMAL), sensitivity={}
    )
    assert found["sensitivity"]["tied"].values.ravel().tolist() == [1, 1, 0]


def test_infeasible_costs_are_capped_and_events_have_drivers(run):
    tree = run(
        lambda a, b: {"cost": np.where(a < 0.9, b, np.nan), "size": 1.0},
        inputs={"a": UNIFORM, "b": UNIFORM},
        supply={"cost": "cost", "capacity": "size", "benchmark": 0.5},
        sensitivity={"outputs": ["cost"], "samples": 4096},
    )
    found, events = (
        tree["sensitivity"].to_dataset().squeeze(),
        tree["event_drivers"]["first_order"].squeeze(),
    )
    assert found["capped_at"] == pytest.approx(0.95, abs=0.01)
    assert np.isfinite(found["total_order"]).all()
    np.testing.assert_allclose(events.sel(event="infeasible"), [1, 0], atol=0.03)
    np.testing.assert_allclose(
        events.sel(event="cost above 0.5"), np.array([0.0225, 0.2025]) / 0.2475, atol=0.03
    )


def test_tornado_spider_and_morris_of_a_line(run):
    tree = run(
        lambda a, b, k: {"y": k * a - 3 * b},
        inputs={"a": UNIFORM, "b": UNIFORM, "k": 2},
        sensitivity={"spider": ["k"], "methods": ["morris"]},
    )
    tornado = frame(tree, "tornado").set_index("input")
    assert (tornado["at_p95"] - tornado["at_p5"]).tolist() == pytest.approx([1.8, -2.7])
    assert tree["spider"]["value"].values == pytest.approx([-1, -0.75, -0.5, -0.25, 0])
    assert tree["morris"]["mu"].values == pytest.approx([2 * 0.98, -3 * 0.98])


def test_morris_sees_a_periodic_input(run):
    angle = {"dist": "uniform", "min": -np.pi, "max": np.pi}
    tree = run(
        lambda a, b: {"y": np.sin(a) + 7 * np.sin(b) ** 2},
        inputs={"a": angle, "b": angle},
        sensitivity={"methods": ["morris"]},
    )
    # A step of two thirds of the range changes sin² by 3/4.
    assert tree["morris"]["mu_star"].values.max() == pytest.approx(7 * 0.75 * 1.5, rel=0.05)
