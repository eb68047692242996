"""Puts the points that edits have moved in place of those found in an ejection."""

from collections.abc import Mapping

from flowlab.nodes.icg import grid
from flowlab.nodes.icg.marks import NO_MARKS, Marks

POINTS = ("t_icg_b", "t_icg_c", "t_icg_x")


def with_moved_points(marks: Marks, moved: Mapping[str, float], r_peak: float) -> Marks:
    """NaN unless all three are there and in order. A refused wave needs all three from edits."""
    start = r_peak - grid.BEFORE_S
    b, c, x = (
        (moved[point] - start) * grid.RATE if point in moved else found
        for point, found in zip(POINTS, marks, strict=True)
    )
    return (b, c, x) if 0 <= b <= c <= x < grid.LENGTH else NO_MARKS
