"""Converts a network file's coordinates to longitude and latitude, with pyproj."""

from collections.abc import Callable
from typing import Any

from netopt.errors import InputError, missing_extra
from netopt.model.converters import Point

# About a centimetre.
_DECIMALS = 7


def to_degrees(crs: str) -> Callable[[Point], Point]:
    """A function from a point in this coordinate system to its longitude and latitude in WGS 84."""
    try:
        import pyproj
    except ImportError:
        raise missing_extra("`crs`", "pyproj", "gis") from None
    try:
        transformer: Any = pyproj.Transformer.from_crs(crs, "OGC:CRS84", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"'{crs[:60]}' is no known coordinate system; write it as in \"EPSG:32632\""
        ) from None

    def convert(point: Point) -> Point:
        longitude, latitude = transformer.transform(*point)
        return round(longitude, _DECIMALS), round(latitude, _DECIMALS)

    return convert
