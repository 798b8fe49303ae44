"""Settling the coordinate system of each layer, and bringing all of them onto one map in metres."""

from __future__ import annotations

import numpy as np
import shapely

from inptools.diagnostics import Diagnostic, InputError, Place, errors_in
from inptools.formats import crs as systems
from inptools.formats.crs import LOCAL_FEET, LOCAL_METRES, WGS84, MetricFrame, crs_name, implausible
from inptools.formats.gis.features import AREA, LINE, Features
from inptools.formats.gis.joining import Shapes
from inptools.formats.gis.layer import Layer
from inptools.messages import joined, some_of, tr
from inptools.model.tables import Floats
from inptools.model.units import METRES_PER_FOOT
from inptools.tabular.cells import quoted

_GIVE_CRS = tr('Give --crs, such as EPSG:32749 for UTM zone 49S, or "local" or "local feet" for a site plan.')
# In degrees. No pipe is drawn with a typical step this long, which is over 10 km.
_LONGEST_STEP = 0.1
# In metres from the middle of the network. Beyond this, a flat map no longer gives true lengths.
_FARTHEST = 1e6

# In drawing units. Pipes that are typically this long are not drawn in metres.
_LONGEST_LINE = 5000
_MILLIMETRE = 0.001


class Placing:
    """The model's system, and the way from each layer to metres and back.

    `crs` is blank where the system is not known. The lines can still be joined, but their lengths are not known.
    """

    def __init__(self, parts: list[Features], given: str | None, diagnostics: list[Diagnostic]) -> None:
        ordered = sorted(parts, key=lambda part: (part.table != "pipes", part.shape != LINE, -len(part.rows)))
        _scale_millimetres(ordered, diagnostics)
        self._points = {part.layer: shapely.get_coordinates(part.layer.geometry) for part in ordered}
        self._diagnostics, self._main = diagnostics, ordered[0].layer
        self._systems = {layer: self._stated(layer) for layer in self._points}
        self.crs = self._with_given(given) if given else self._without_given()
        own = self._systems[self._main]
        self._working = self.crs or own
        self._frame = MetricFrame(systems.transform(self._points[self._main], own, self._working), self._working)
        if others := [layer for layer, system in self._systems.items() if system != self._working]:
            message = tr("the coordinates of {names} are turned into {crs}.")
            message = message.format(names=_listed(others), crs=crs_name(self._working))
            diagnostics.append(others[0].place().note("restated", message))

    def _stated(self, layer: Layer) -> str:
        try:
            return systems.parse_crs(layer.crs.to_wkt()) if layer.crs else ""
        except InputError:
            return ""

    def _doubts(self, layer: Layer, crs: str) -> list[Diagnostic]:
        points = self._points[layer]
        found = implausible(points, crs, layer.place())
        if not found and systems.in_degrees(crs) and not _could_be_degrees(layer, points):
            message = tr("as degrees, the coordinates draw a network that is hundreds of kilometres wide.")
            return [layer.place().error("wrong-crs", message)]
        return found

    def _with_given(self, given: str) -> str:
        """It is for the layers that have no sound system. If all have one, it replaces that of the pipes."""
        needy = [layer for layer, own in self._systems.items() if not own or self._doubts(layer, own)]
        if not needy and (own := self._systems[self._main]) != given and not self._doubts(self._main, given):
            needy = [layer for layer, its in self._systems.items() if its == own and layer.format not in ("kml", "gpx")]
        doubts = [doubt for layer in needy for doubt in self._doubts(layer, given)]
        if errors_in(doubts):
            raise InputError([*self._diagnostics, *doubts])
        self._diagnostics += doubts
        if replaced := [layer for layer in needy if self._systems[layer] not in ("", given)]:
            message = tr("{names} is taken to be in {new}, and not in {old} as its file says.")
            message = message.format(
                names=_listed(replaced), new=crs_name(given), old=crs_name(self._systems[replaced[0]])
            )
            self._diagnostics.append(replaced[0].place().warning("replaced-crs", message))
        self._systems |= dict.fromkeys(needy, given)
        return given

    def _without_given(self) -> str:
        doubts = {layer: self._doubts(layer, own) for layer, own in self._systems.items() if own}
        sound = [layer for layer, found in doubts.items() if not errors_in(found)]
        # A system that does not fit its coordinates may give any length.
        if doubtful := next((found[0] for found in doubts.values() if found), None):
            message = joined([doubtful.message, _GIVE_CRS])
            self._diagnostics.append(Diagnostic("error", "wrong-crs", message, doubtful.file, sheet=doubtful.sheet))
        unknown = []
        for layer in (layer for layer in self._systems if layer not in sound):
            if beside := next((other for other in sound if self._overlap(layer, other)), None):
                self._systems[layer] = self._systems[beside]
                message = tr(
                    "{name} has no coordinate system, and is taken to be in that of {other}, which it overlaps."
                )
                message = message.format(name=_listed([layer]), other=_listed([beside]))
                self._diagnostics.append(layer.place().warning("assumed-crs", message))
            else:
                unknown.append(layer)
        if not unknown:
            return "" if doubtful else self._systems[self._main]
        drawn = {1.0: LOCAL_METRES, METRES_PER_FOOT: LOCAL_FEET}.get(unknown[0].unit or 0, "")
        in_degrees = _look_like_degrees(self._points[unknown[0]])
        if drawn and not doubts and not in_degrees and len({layer.unit for layer in unknown}) == 1:
            message = tr("the drawing has no coordinate system, and is measured in {crs}, as its units say.", crs=drawn)
            self._diagnostics.append(unknown[0].place().warning("assumed-crs", joined([message, _GIVE_CRS])))
            self._systems = dict.fromkeys(self._systems, drawn)
            return drawn
        if not doubtful:
            message = tr("{names} has no coordinate system, so no length can be measured.", names=_listed(unknown))
            hint = tr("The coordinates look like degrees, which is EPSG:4326.") * in_degrees
            self._diagnostics.append(
                unknown[0].place().error("missing-crs", joined([message, _GIVE_CRS, hint or None]))
            )
        if sound:
            raise InputError(self._diagnostics)
        self._systems = dict.fromkeys(self._systems, WGS84 if in_degrees else LOCAL_METRES)
        return ""

    def _overlap(self, layer: Layer, other: Layer) -> bool:
        one, two = self._points[layer], self._points[other]
        margin = np.ptp(two, axis=0).max() / 10
        return bool(
            (one.min(axis=0) <= two.max(axis=0) + margin).all() and (one.max(axis=0) >= two.min(axis=0) - margin).all()
        )

    def shapes(self, part: Features) -> Shapes:
        """Return the shapes of the features in metres, with Z in metres too, and NaN where it is absent or 0."""
        shapes = shapely.force_3d(part.layer.geometry[part.rows])
        xyz, at = shapely.get_coordinates(shapes, include_z=True, return_index=True)
        xyz = self._to_metres(self._systems[part.layer], xyz)
        if len(far := at[~(abs(xyz[:, :2]) < _FARTHEST).all(axis=1)]) and not systems.is_local(self._working):
            message = tr("this feature lies far from the rest of the network. Move it or delete it, or check --crs.")
            raise InputError([*self._diagnostics, part.layer.place(part.rows[far[0]]).error("bad-shape", message)])
        # A ring must close in Z too, which NaN never does.
        return np.asarray(shapely.set_coordinates(shapes, np.nan_to_num(xyz) if part.shape == AREA else xyz))

    def _to_metres(self, crs: str, xyz: Floats) -> Floats:
        scale = 1.0 if systems.in_degrees(crs) else systems.metres_per_unit(crs)
        xy = self._frame.to_metres(systems.transform(xyz[:, :2], crs, self._working))
        return np.column_stack([xy, np.where(xyz[:, 2] == 0, np.nan, xyz[:, 2] * scale)])

    def on_map(self, xy: Floats) -> Floats:
        """Return points in the model's system. Rounding takes off the noise of the way there and back."""
        return (
            np.round(self._frame.from_metres(xy[:, :2]), 10 if self.in_degrees else 5) + 0.0 if len(xy) else xy[:, :2]
        )

    @property
    def in_degrees(self) -> bool:
        return systems.in_degrees(self._working)


def _scale_millimetres(parts: list[Features], diagnostics: list[Diagnostic]) -> None:
    """Many drawings in metres keep their template's millimetres, so these count only where the lines bear them out."""
    layers = list(dict.fromkeys(part.layer for part in parts if part.layer.unit == _MILLIMETRE))
    for file in dict.fromkeys(layer.file for layer in layers):
        pipes = [part for part in parts if part.layer.file == file and part.table == "pipes"]
        lengths = [length for part in pipes for length in shapely.length(part.layer.geometry[part.rows])]
        if lengths and np.median(lengths) > _LONGEST_LINE:
            for layer in (layer for layer in layers if layer.file == file):
                layer.geometry = shapely.transform(layer.geometry, lambda xyz: xyz * _MILLIMETRE, include_z=True)
                layer.unit = 1.0
            message = tr("the drawing is in millimetres, as its units say, so a typical pipe is {length:.0f} m long.")
            message = message.format(length=np.median(lengths) * _MILLIMETRE)
            diagnostics.append(Place(file).warning("assumed-unit", message))


def _listed(layers: list[Layer]) -> str:
    return some_of([quoted(layer.name) for layer in layers])


def _look_like_degrees(points: Floats) -> bool:
    return bool((abs(points) <= (180, 90)).all() and np.ptp(points, axis=0).max() < 2)


def _could_be_degrees(layer: Layer, points: Floats) -> bool:
    lines = layer.geometry[shapely.get_dimensions(layer.geometry) == LINE]
    if not len(lines):
        return bool(np.ptp(points, axis=0).max() < 20)
    steps = shapely.length(lines) / np.maximum(shapely.get_num_coordinates(lines) - 1, 1)
    return bool(np.median(steps) < _LONGEST_STEP or np.ptp(points, axis=0).max() < 2)
