"""Looks at a page until its writing is upright and as large as the line finder likes it."""

import math
from dataclasses import dataclass

from hwrc._images.pictures import PAGE_STEP
from hwrc._layout.maps import Finder, Grey, Maps, Survey
from hwrc._layout.views import View
from hwrc._model.finder_spec import LETTER_HEIGHT

_FIRST_AREA = 450_000  # Pixels. An A4 page at 300 dpi is looked at every 4.4.
_MOST_AREA = 16_000_000
_GOOD_SIZES = (4.8, 10)  # Of the small letters, in a look's pixels.
_MOST_LOOKS = 4
_STEEPEST = 7  # Degrees. The canvas levels a line that slopes less, straight from the coefficients.
_DRAWN_SIZE = 20  # Of the small letters in a view that has to be drawn.
# In letter heights. Less writing than this is too little to tell the scale by, or the angle.
_SOME_WRITING, _ENOUGH_TO_TURN = 4, 12


@dataclass(frozen=True)
class Look:
    view: View
    step: float  # The view's pixels to one of `grey`.
    grey: Grey
    maps: Maps
    survey: Survey | None

    @property
    def length(self) -> float:
        return self.survey.length if self.survey else 0


def best_look(view: View, finder: Finder, may_turn: bool = True) -> Look:
    look = _first_look(view, finder)
    for _ in range(_MOST_LOOKS - 1):
        if look.survey is None:
            break
        view, size = look.view, look.survey.size * look.step
        if may_turn and look.length > _ENOUGH_TO_TURN:
            view = _upright(view, look.survey.angle, size)
            size *= look.view.step / view.step
        step = _allowed(view, size / LETTER_HEIGHT)
        well_sized = _GOOD_SIZES[0] <= look.survey.size <= _GOOD_SIZES[1]
        if view is look.view and (well_sized or 0.85 < step / look.step < 1.15):
            break
        # Once it is turned over, it is for reading to say whether that was wrong.
        may_turn = may_turn and view is look.view
        closer = _look(view, finder, step)
        if closer.survey is None:
            break
        look = closer
    return look


def _first_look(view: View, finder: Finder) -> Look:
    """Where the usual scale shows next to nothing, the writing may be very large or very small."""
    width, height = view.picture.width, view.picture.height
    # A wide picture is likely a part of a sheet, with writing as large as the whole would have.
    sheet = width * height * min(max(width / height, 1), 2)
    step = max(1, math.sqrt(sheet / _FIRST_AREA))
    looks = [_look(view, finder, step)]
    if looks[0].length < 5 * _SOME_WRITING:
        looks.append(_look(view, finder, 4 * step))
    if max(look.length for look in looks) < _SOME_WRITING and step > 2:
        looks.append(_look(view, finder, _allowed(view, max(1, step / 3))))
    # The look in which writing covers most of the page.
    return max(
        looks, key=lambda at: at.length * (at.survey.size * at.step) ** 2 if at.survey else 0
    )


def _upright(view: View, angle: float, size: float) -> View:
    quarters = round(angle / 90)
    if abs(angle - 90 * quarters) > _STEEPEST:
        return view.levelled(angle, size / _DRAWN_SIZE)
    return view.turned(quarters) if quarters % 4 else view


def _allowed(view: View, step: float) -> float:
    return max(0.5, step, math.sqrt(view.picture.width * view.picture.height / _MOST_AREA))


def _look(view: View, finder: Finder, step: float) -> Look:
    grey = view.picture.reduced(step, PAGE_STEP, finder.threads)
    maps = finder.maps(grey)
    return Look(view, step, grey, maps, maps.survey())
