from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import georisk

SITES = pd.read_csv(Path(__file__).parents[2] / "studies/western-us/sites.csv", index_col="site")


@pytest.fixture(scope="module")
def western():
    return georisk.run("western-us", samples=256, sensitivity=False)


def mean_potential(western):
    return western["summary"]["potential"].sel(scenario="base", statistic="mean").to_pandas()


def test_sites_match_their_printed_means_which_were_not_used_to_build_them(western):
    printed = SITES.query("category == 'identified'")["printed_mean"].dropna()
    error = (mean_potential(western)[printed.index] / printed - 1).abs()
    assert len(error) > 200
    assert error.median() < 0.01
    assert error.quantile(0.9) < 0.035


def test_near_egs_is_each_sites_printed_p95_less_its_mean(western):
    hosts = SITES.query("category == 'identified'").dropna(subset="printed_mean")
    ours = mean_potential(western)[hosts.index + " EGS"].to_numpy()
    error = ours / (hosts["printed_p95"] - hosts["printed_mean"]) - 1
    assert error.abs().median() < 0.01


def test_independent_geology_narrows_the_total_and_keeps_its_mean(western):
    total = western["totals"]["potential"].sel(group="category=identified").to_pandas()
    assert total.loc["base", "sd"] < total.loc["as_published", "sd"] / 2
    assert total.loc["base", "mean"] == pytest.approx(total.loc["as_published", "mean"], rel=2e-3)


def test_only_potential_is_added_and_no_town_buys_twice(western):
    assert list(western["totals"].data_vars) == ["potential"]
    delivered = western["summary"]["delivered"].sel(scenario="base", statistic="p95").to_pandas()
    sellable = western["supply_sellable"]["capacity"].sel(scenario="base", statistic="p95").max()
    assert 0 < sellable <= delivered.groupby(SITES["town"]).max().sum()


def test_the_campus_study_gives_table_3_5():
    lcoh = georisk.run("campus", samples=64, sensitivity=False)["summary"]["lcoh"]
    published = [
        (18.37, 17.69, 19.54, 18.37, 20.31),
        (16.98, 16.29, 18.14, 16.97, 18.92),
        (15.03, 14.33, 16.15, 14.93, 16.82),
    ]
    ours = lcoh.sel(scenario=["case_I", "case_II", "case_III"], statistic="p50")
    np.testing.assert_allclose(ours, published, atol=0.05)


def test_a_district_gets_cheaper_with_both_density_and_gradient():
    lcoh = georisk.run("district-density", samples=64, sensitivity=False)["summary"]["lcoh"]
    grid = lcoh.sel(scenario="as_published", statistic="p50").to_numpy().reshape(9, 9)
    assert (np.diff(grid, axis=0) < 0).all()
    assert (np.diff(grid[:, [0, 3, 8]], axis=1) < 0).all()
