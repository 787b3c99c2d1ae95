import pytest

from georisk.study import units


@pytest.mark.parametrize(
    ("given", "wanted", "expected"),
    [
        ("bbl/day", "gallon/minute", 42 / 1440),
        ("mD*ft", "darcy*ft", 0.001),
        ("md*m", "darcy*ft", 0.001 / 0.3048),
        ("psia", "kPa", 6.894757),
        ("tonne/h", "kg/s", 1 / 3.6),
        ("short_ton/h", "lb/hour", 2000),
        ("klb/h", "lb/hour", 1000),
        ("mW/m2", "W/m^2", 0.001),
        ("mW/m/K", "W/m/K", 0.001),
        ("mPa*s", "cP", 1),
        ("mw", "kW", 1000),
        ("MMBtu", "kWh", 293.07107),
        ("degF/100 ft", "degC/km", 18.226888),
    ],
)
def test_trade_units_have_their_trade_meaning(given, wanted, expected):
    assert units.convert(1.0, given, wanted) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("given", "wanted"),
    [
        ("mt/h", "kg/s"),
        ("tons/hour", "kg/s"),
        ("kg/s", "ton/hour"),
        ("Mlb/h", "lb/hour"),
        ("MBtu", "MMBtu"),
        ("USD/mBtu", "USD/MMBtu"),
        ("mUSD", "MUSD"),
        ("m$", "MUSD"),
        ("mil USD", "MUSD"),
        ("mW", "MW"),
        ("USD/mWh", "cent/kWh"),
        ("mPa", "MPa"),
    ],
)
def test_a_unit_with_two_readings_is_refused(given, wanted):
    with pytest.raises(units.UnitError, match="may mean"):
        units.convert(1.0, given, wanted)
