"""The matrix logarithm, against SciPy's and between the forms."""

import numpy as np
import pytest
from scipy.linalg import logm

from edgeemg import features
from edgeemg.definitions import pipeline
from edgeemg.definitions.features.covariance import log_covariance as definition
from edgeemg.reference.features.covariance import log_covariance as jacobi
from edgeemg.reference.features.rational_log import rational_log
from edgeemg.reference.inversion import minus_inverses
from edgeemg.training.rational_log import fit_rational_log
from tests.strategies import trained_on_noise


def rational(x, left_out):
    return rational_log(fit_rational_log(x.shape[1]), x, left_out)


def windows(channels, level, hops=30, samples=100):
    rng = np.random.default_rng(channels)
    mixing = rng.normal(size=(hops, channels, channels)) * rng.lognormal(0, 1, (hops, channels, 1))
    mixed = mixing @ rng.normal(size=(hops, channels, samples))
    return np.rint(mixed * level / np.abs(mixed).max()).astype(np.int64)


@pytest.mark.filterwarnings("ignore:logm result")
def test_the_definition_is_the_logarithm_of_the_loaded_covariance():
    (x,) = windows(5, 1000, hops=1).astype(float)
    covariance = x @ x.T / x.shape[1]
    expected = logm(covariance + (0.001 * np.diag(covariance).mean() + 2) * np.eye(5))
    found = definition(x[None], 2, np.zeros(1, int))
    np.testing.assert_allclose(found[0], expected[np.triu_indices(5)], atol=1e-9)


def test_a_channel_that_is_left_out_has_no_say():
    x, out = windows(4, 1000, hops=1), np.array([2])
    spoilt = x.copy()
    spoilt[:, 1] = 1 << 24
    for reference in (jacobi, rational):
        np.testing.assert_array_equal(reference(spoilt, out), reference(x, out))
    found = np.zeros((4, 4))
    found[np.triu_indices(4)] = definition(spoilt.astype(float), 0, out)
    assert found[1, 1] == pytest.approx(np.log(1.001 * np.mean(x[0, [0, 2, 3]] ** 2.0)))
    np.testing.assert_allclose([found[0, 1], *found[1, 2:]], 0, atol=1e-9)


def errors_of(reference, x):
    channels = x.shape[1]
    left_out = np.arange(len(x)) % (channels + 1) * (channels > 2)
    first, second = np.triu_indices(channels)
    found = reference(x, left_out) * np.log(2) / 2**16 - (first == second) * np.log(x.shape[2])
    return found - definition(x.astype(float), 1, left_out)


@pytest.mark.parametrize("channels", [1, 2, 3, 8, 10, 16])
@pytest.mark.parametrize("level", [0, 3, 10_000, 1 << 26])
def test_jacobi_rotations_are_near_the_definition(channels, level):
    errors = errors_of(jacobi, windows(channels, level))
    assert np.sqrt(np.mean(errors**2)) < 0.03
    assert np.abs(errors).max() < 0.6


@pytest.mark.parametrize(
    ("channels", "worst"), [(1, 0.04), (2, 0.04), (3, 0.04), (8, 0.04), (16, 0.06), (64, 0.12)]
)
@pytest.mark.parametrize("level", [0, 3, 10_000, 1 << 26])
def test_the_rational_logarithm_is_near_the_definition(channels, worst, level):
    x = windows(channels, level, hops=30 if channels < 64 else 3)
    copies, alone = (
        np.repeat(x[:2, :1], channels, axis=1),
        x[:2] * (np.arange(channels) < 1)[:, None],
    )
    assert np.abs(errors_of(rational, np.vstack([copies, x, alone]))).max() < worst


@pytest.mark.parametrize("channels", [1, 2, 5, 16, 33, 64])
def test_the_worst_matrices_invert_within_their_headroom(channels):
    table, rng = fit_rational_log(channels), np.random.default_rng(channels)
    table.validate()
    vectors = np.vstack([np.eye(channels)[[0, -1]], np.ones(channels), rng.normal(size=channels)])
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    widest = 128 * vectors[:, :, None] * vectors[:, None] + np.eye(channels) / 128
    found = -minus_inverses(np.floor(widest * 2**22).astype(np.int64)) / 2**22
    np.testing.assert_allclose(found, np.linalg.inv(widest), atol=2)


@pytest.mark.parametrize("config", [{}, {"normalize": "swn", "window": {"division": "ed2"}}])
def test_a_models_features_are_in_the_unit_of_the_data(config):
    model = trained_on_noise({"features": ["mav", "dlogcov", "logcov"], **config}, 3)
    counts = np.random.default_rng(0).normal(0, 5000, (900, 3)) @ np.tri(3)
    integers, floats = features(model, counts), pipeline.features(model.preprocessor, counts)
    assert model.input_names[-7:-5] == ("ch3*ch3:logcov", "ch1*ch1:dlogcov")
    np.testing.assert_allclose(integers[:, -12:], floats[:, -12:], atol=0.025)
