"""Finds the inverted points of capability curves in an IIDM file, before pypowsybl swaps them."""

import contextlib
import json
from typing import Any
from xml.parsers import expat

from gridnorm.formats.powsybl.curves import InvertedPoints

_CURVE = "reactiveCapabilityCurve"


def inverted_points(data: bytes) -> InvertedPoints:
    """The inverted points in XIIDM or JIIDM. Whether the file is sound is for pypowsybl to say."""
    if _CURVE.encode() not in data:
        return {}
    is_json = data[:100].lstrip().startswith(b"{")
    points_in = _points_in_json if is_json else _points_in_xml

    found: dict[str, list[float]] = {}
    with contextlib.suppress(expat.ExpatError, ValueError, LookupError, TypeError, RecursionError):
        for id, point in points_in(data):
            if float(point["minQ"]) > float(point["maxQ"]):
                found.setdefault(id, []).append(float(point["p"]))
    return found


def _points_in_xml(data: bytes) -> list[tuple[str, Any]]:
    points = []
    ids: list[str] = []  # those of the elements that are open

    def start(tag: str, attributes: dict[str, str]) -> None:
        ids.append(attributes.get("id", ""))
        if tag.rpartition(":")[2] == "point" and "minQ" in attributes:
            points.append((ids[-3], attributes))  # it lies in a curve, which lies in its owner

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda tag: ids.pop()
    parser.Parse(data, True)
    return points


def _points_in_json(data: bytes) -> list[tuple[str, Any]]:
    points: list[tuple[str, Any]] = []

    def gather(member: dict[str, Any]) -> dict[str, Any]:
        if _CURVE in member and "id" in member:
            points.extend((member["id"], point) for point in member[_CURVE]["points"])
        return member

    json.loads(data, object_hook=gather)
    return points
