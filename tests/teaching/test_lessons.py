import re

import numpy as np
import pytest
from scipy.stats import norm

from cbd_core.teaching import lessons
from cbd_core.teaching.truths import LINE_SHAPES


def numbers(sentence):
    return [float(text.replace(",", "")) for text in re.findall(r"\d[\d,]*(?:\.\d+)?", sentence)]


def test_noise_against_normal_tails():
    seeming, real = numbers(lessons.noise_spreads("normal", 2, 1.5).takeaway[0])
    assert seeming == pytest.approx(lessons.SCHOOLS * norm.sf(1.5 / np.sqrt(5)), rel=0.1)
    assert real == pytest.approx(lessons.SCHOOLS * norm.sf(1.5), rel=0.15)


def test_shrinkage_against_the_textbook_factor():
    scene = lessons.shrinkage("normal", 2, 1.5)
    np.testing.assert_allclose(scene.values["bayes"], scene.values["raw"] / 5, atol=1e-9)
    assert numbers(scene.takeaway[0]) == pytest.approx([80, 100 - 100 / np.sqrt(5)], abs=2)


@pytest.mark.parametrize("shape", LINE_SHAPES)
@pytest.mark.parametrize("noise", [0.5, 3])
def test_the_price_of_unshrinking_follows_its_formula(shape, noise):
    scene = lessons.unshrinking(shape, noise, 1)
    factor = numbers(scene.takeaway[0])[0]
    assert scene.values["variance"].std() == pytest.approx(1)
    assert factor == pytest.approx(2 / (1 + scene.values["bayes"].std()), abs=0.07)
    assert factor < 2


def test_half_way_is_half_the_lost_spread():
    values = lessons.unshrinking("skewed", 1, 0.5).values
    assert values["variance"].std() == pytest.approx((1 + values["bayes"].std()) / 2)


def test_transport_keeps_the_order_on_a_line_and_opens_the_ring():
    line = lessons.moving("normal", 1).values
    ranks = line["raw"][:, 0].argsort().argsort()
    middles = norm.ppf((ranks + 0.5) / lessons.DOTS)
    np.testing.assert_allclose(line["distribution"][:, 0], middles, atol=0.1)
    ring = lessons.moving("ring", 1).values
    in_hole = {key: (np.linalg.norm(own, axis=1) < 0.9).mean() for key, own in ring.items()}
    assert in_hole["distribution"] < 0.02 < 0.2 < in_hole["bayes"]


@pytest.mark.parametrize("bounded", [False, True])
def test_each_moment_is_met_and_costs_more(bounded):
    scene = lessons.in_between(1.5, 5, bounded)
    for power in range(1, 6):
        wanted = (scene.prior.centres**power).mean()
        assert (scene.values["general"] ** power).mean() == pytest.approx(wanted, rel=1e-5)
    assert (np.diff(scene.series["moves"]) > 0).all()


def test_forbidding_negative_waits():
    free, held = (lessons.in_between(1.5, 2, bounded) for bounded in (False, True))
    assert numbers(free.takeaway[1])[0] == (free.values["general"] < 0).sum() > 0
    assert held.values["general"].min() >= 0
    assert held.takeaway[1] == "No estimate is below zero."


def test_unequal_noise_against_the_formulas():
    scene, bayes = lessons.unequal_noise("normal", 16), 1 / np.array([1.5, 9])
    assert numbers(scene.takeaway[0]) == pytest.approx(np.sqrt(bayes / bayes.mean()), abs=0.04)
    assert numbers(scene.takeaway[1])[:2] == pytest.approx([1, 1], abs=0.04)
