"""Restating money from one year's dollars to another's."""

SOURCE = "CPI-U, US Bureau of Labor Statistics, annual means, 1982-84 = 100"
FIRST_YEAR = 1973
# 2025 averages eleven months: no figure was published for October.
_CPI = (
    *(44.4, 49.3, 53.8, 56.9, 60.6, 65.2, 72.6, 82.4, 90.9, 96.5, 99.6, 103.9, 107.6, 109.6),
    *(113.6, 118.3, 124.0, 130.7, 136.2, 140.3, 144.5, 148.2, 152.4, 156.9, 160.5, 163.0),
    *(166.6, 172.2, 177.1, 179.9, 184.0, 188.9, 195.3, 201.6, 207.342, 215.303, 214.537),
    *(218.056, 224.939, 229.594, 232.957, 236.736, 237.017, 240.007, 245.120, 251.107),
    *(255.657, 258.811, 270.970, 292.655, 304.702, 313.689, 321.943),
)
LAST_YEAR = FIRST_YEAR + len(_CPI) - 1


def inflation(from_year: int, to_year: int) -> float:
    """Dollars of `to_year` that buy what one dollar of `from_year` did, by consumer prices.

    Drilling costs follow the oil market more than this index: from 2002 to 2014 they tripled
    while it rose by a third.

    >>> round(inflation(2012, 2025), 3)
    1.402
    """
    for year in (from_year, to_year):
        if not FIRST_YEAR <= year <= LAST_YEAR:
            raise ValueError(f"the price index covers {FIRST_YEAR} to {LAST_YEAR}, not {year}")
    return _CPI[to_year - FIRST_YEAR] / _CPI[from_year - FIRST_YEAR]
