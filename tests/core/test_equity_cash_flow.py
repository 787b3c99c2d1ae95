import numpy as np
import pytest

from georisk.core.equity_cash_flow import Calendar, Terms, ledger, present_values


@pytest.mark.parametrize(
    "years", [Calendar(1, 3, 20, 5), Calendar(2, 1, 3, 10), Calendar(1, 1, 1, 1)]
)
@pytest.mark.parametrize("life", [1, 7, 10, 50])
def test_what_is_bought_is_written_off_and_what_is_borrowed_is_repaid(years, life):
    for timing in (
        years.timing(years.spread(1, years.built)),
        years.timing(years.renewals(life), life),
    ):
        assert timing.depreciated.sum() == pytest.approx(timing.spent.sum())
        assert timing.repaid.sum() == pytest.approx(timing.financed.sum())
        assert timing.owed[-1] == pytest.approx(0, abs=1e-12)
        assert not timing.depreciated[years.end :].any()


def test_equipment_is_replaced_once_a_life():
    spent = Calendar(1, 3, 30, 5).renewals(10)
    assert (np.flatnonzero(spent) + 1).tolist() == [4, 14, 15, 16, 17, 24, 25, 26, 27]
    assert spent.sum() == pytest.approx(3)


def test_the_statement_of_present_values_is_the_present_value_of_the_statement():
    years, terms, rates = (
        Calendar(2, 2, 12, 6),
        Terms(0.6, 0.07, 0.3, 0.05),
        np.array([0, 0.04, 0.3]),
    )
    build, sales = years.timing(years.spread(1, 4)), years.timing(years.during(5, 16))
    yearly = ledger(30 * sales.spent, [(build, 100, 20), (sales, 0, 4)], terms).cash_flow
    build, sales = present_values([build, sales], rates)
    today = ledger(30 * sales.spent, [(build, 100, 20), (sales, 0, 4)], terms).cash_flow
    assert today == pytest.approx([np.sum(yearly / (1 + rate) ** years.years) for rate in rates])
