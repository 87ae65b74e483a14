import numpy as np

from cbd_core.report.charts.style import Look
from cbd_core.teaching.lesson_animation import BIN, STAGES, STEPS, transport_animation
from cbd_core.teaching.lessons import DOTS, moving


def stops(scene):
    frames = transport_animation(scene, Look()).frames[::STEPS]
    places = [np.column_stack([frame.data[0].x, frame.data[0].y]) for frame in frames]
    return zip(STAGES, places, strict=True)


def test_on_a_line_each_dot_rests_in_its_own_place_in_its_bin():
    scene = moving("skewed", 1)
    for key, places in stops(scene):
        assert abs(places[:, 0] - scene.values[key][:, 0]).max() < BIN
        assert len(np.unique(places, axis=0)) == DOTS


def test_in_the_plane_dots_rest_at_their_estimates():
    scene = moving("ring", 1)
    for key, places in stops(scene):
        np.testing.assert_allclose(places, scene.values[key], atol=1e-3)
