"""Every kind of geology on a plain zone of five rock types."""

from dataclasses import replace

import numpy as np
import pytest
from plain_zone import NAMES, SCENARIOS, banded_image_keys, layer_shares, plain_case, prior_of, vertical_curve
from scipy import ndimage

from updip.numerics.inversion import Wavelet, ZoneSeismic
from updip.numerics.posterior import draw_member, posterior_of_image
from updip.tasks.facies import body_models
from updip.tasks.facies.latent_priors import draw_shares, latent_geology

SHAPE = (64, 64, 8)
SILT, SPLAY, SAND = map(NAMES.index, ("silt", "splay", "sand"))


@pytest.fixture(params=[*SCENARIOS, "image"])
def keys(request, tmp_path, monkeypatch):
    monkeypatch.setattr(body_models, "_IMAGE_COLUMNS", 96)
    return SCENARIOS.get(request.param) or banded_image_keys(tmp_path)


def test_each_layer_has_its_shares_and_a_lateral_trend_shows(keys):
    rng = np.random.default_rng(0)
    local = np.tile(vertical_curve(SHAPE[2]), (*SHAPE[:2], 1, 1))
    local[:32, :, :, 0] += local[:32, :, :, SAND]
    local[:32, :, :, SAND] = 0
    rock_type = prior_of(plain_case(SHAPE, keys, local), rng)(rng).rock_type
    np.testing.assert_allclose(layer_shares(rock_type), local.mean(axis=(0, 1)), atol=0.03)
    assert np.mean(rock_type[:32] == SAND) < 0.005


def test_a_fitted_model_honours_the_wells_and_explains_seismic_of_other_shapes(keys):
    rng = np.random.default_rng(1)
    shape = (32, 32, 8)
    i, j, k = np.indices(shape)
    truth = np.where((i // 8 + j // 11 + k // 4) % 2, SAND, 0)
    wells = np.where((i % 12 == 4) & (j % 12 == 4), truth, -1)
    case = plain_case(shape, keys, well_type=wells)
    levels = np.broadcast_to(np.arange(-12.0, 30, 3), (*shape[:2], 14))
    arguments = (levels, np.full(shape[:2], 16.0), np.ones(shape[:2], bool), 8, Wavelet.ricker(45), (0,), 0.01, None)
    traces = ZoneSeismic(0 * levels, *arguments).predict(case.contrasts[truth]) + rng.normal(0, 0.01, levels.shape)
    seismic = replace(ZoneSeismic(traces, *arguments), contrasts=tuple(case.contrasts))
    posterior = posterior_of_image(seismic, np.sign(truth), np.sign(wells))
    model = draw_member(replace(posterior, zones=[latent_form(case, rng)]), rng)
    assert np.mean(model[wells >= 0] == wells[wells >= 0]) > 0.8
    # No scenario has such blocks, and the image has no beds so thick.
    assert seismic.correlation(model) > (0.5 if case.scenario.training_image else 0.7)


def latent_form(case, rng):
    image = None if case.scenario.geology == "plurigaussian" else body_models.training_image(case, rng)
    return latent_geology(case, image, list(case.contrasts), draw_shares(case, image, rng))


def test_the_latent_form_has_the_trend_and_the_order_of_the_facies(keys):
    rng = np.random.default_rng(4)
    case = plain_case(SHAPE, keys)
    form = latent_form(case, rng)
    models = [
        form.model([each.realise(rng.standard_normal(each.size, np.float32)) for each in form.variables])
        for _ in range(20)
    ]
    np.testing.assert_allclose(np.mean([layer_shares(each) for each in models], axis=0), vertical_curve(8), atol=0.07)
    if "levee_facies" in keys:
        assert form.truncation.rule == [[0, 1], [SPLAY], [SILT], [SAND]]


def test_levees_and_splays_lie_beside_the_channels_in_their_shares():
    case = plain_case((120, 120, 16), SCENARIOS["channels"])
    codes = body_models.body_model(case, case.shape, np.array([0.5, 0.1, 0.1, 0.1, 0.2]), np.random.default_rng(2))
    np.testing.assert_allclose(np.bincount(codes.ravel()) / codes.size, [0.5, 0.1, 0.1, 0.1, 0.2], atol=0.015)
    from_channel = ndimage.distance_transform_edt(codes != SAND, sampling=(1, 1, 3))
    assert np.median(from_channel[codes == SILT]) < 0.6 * np.median(from_channel[codes == 0])
    in_layer = np.pad(np.ones((3, 3, 1)), ((0, 0), (0, 0), (1, 1)))
    bodies, _ = ndimage.label(codes >= SPLAY, in_layer)
    assert np.isin(bodies[codes == SPLAY], bodies[codes == SAND]).mean() > 0.98


def test_lobes_have_flat_bases_and_spread_along_their_azimuth():
    case = plain_case((100, 100, 24), SCENARIOS["lobes"] | {"azimuth_degrees": 90})
    sand = (
        body_models.body_model(case, case.shape, np.array([0.8, 0.1, 0.03, 0.03, 0.04]), np.random.default_rng(3)) > 1
    )
    assert np.mean(sand[:, 1:] != sand[:, :-1]) > 1.5 * np.mean(sand[1:] != sand[:-1])
    bases, tops = sand[:, :, :-1] & ~sand[:, :, 1:], sand[:, :, 1:] & ~sand[:, :, :-1]
    assert np.mean(bases[1:] & bases[:-1]) > 1.05 * np.mean(tops[1:] & tops[:-1])
