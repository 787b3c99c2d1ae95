"""Customary units in SI: multiply to enter the core, divide to leave it (NIST SP 811)."""

from georisk._arrays import Real

GRAVITY = 9.80665  # m/s2
ZERO_CELSIUS = 273.15  # K

INCH = 0.0254  # m
FOOT = 0.3048  # m
KILOMETRE = 1e3  # m
MILE = 1609.344  # m
ACRE = 43_560 * FOOT**2  # m2
GALLON = 231 * INCH**3  # m3
POUND = 0.45359237  # kg
PSI = POUND * GRAVITY / INCH**2  # Pa
FAHRENHEIT_DEGREE = 5 / 9  # K

HOUR = 3600.0  # s
DAY = 24 * HOUR
YEAR = 365 * DAY

BTU = 1055.05585262  # J
MMBTU = 1e6 * BTU
KILOWATT = 1e3  # W
MEGAWATT = 1e6  # W
HORSEPOWER = 550 * FOOT * POUND * GRAVITY  # W
KILOWATT_HOUR = KILOWATT * HOUR  # J

MILLION = 1e6


def from_celsius(temperature: Real) -> Real:
    """Degrees Celsius to kelvin."""
    return temperature + ZERO_CELSIUS


def to_celsius(temperature: Real) -> Real:
    """Kelvin to degrees Celsius."""
    return temperature - ZERO_CELSIUS


def from_fahrenheit(temperature: Real) -> Real:
    """Degrees Fahrenheit to kelvin."""
    return (temperature - 32) * FAHRENHEIT_DEGREE + ZERO_CELSIUS


def to_fahrenheit(temperature: Real) -> Real:
    """Kelvin to degrees Fahrenheit."""
    return (temperature - ZERO_CELSIUS) / FAHRENHEIT_DEGREE + 32
