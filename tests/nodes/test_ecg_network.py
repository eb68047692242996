import numpy as np
import pytest
from numpy.testing import assert_allclose

from flowlab.nodes.ecg.features import FEATURES, MOST_CANDIDATES
from flowlab.nodes.ecg.network import DILATIONS, LAYER_ROWS, OUTPUTS, T_NETWORK, fitted_weights, last_layer, odds_of


def log_odds_by_numpy(weights, features):
    units = np.maximum(features @ weights[:FEATURES] + weights[FEATURES], 0)
    for layer, reach in zip(np.split(weights[FEATURES + 1 : -OUTPUTS], len(DILATIONS)), DILATIONS, strict=True):
        padded = np.pad(units, ((reach, reach), (0, 0)))
        inputs = np.hstack([padded[: -2 * reach], units, padded[2 * reach :]])
        units = units + np.maximum(inputs @ layer[: LAYER_ROWS - 1] + layer[-1], 0)
    return np.minimum(weights[-OUTPUTS:] @ units.T, 30)


@pytest.mark.parametrize("candidates", [0, 1, 15, 16, 17, 44, 64])
def test_the_vector_code_is_the_network_for_any_number_of_candidates(candidates):
    weights = fitted_weights()[T_NETWORK].copy()
    features = np.random.default_rng(candidates).uniform(-1, 1, (FEATURES, MOST_CANDIDATES)).astype(np.float32)
    units = last_layer(weights, features, candidates)
    odds = [odds_of(weights, units, candidates, output) for output in range(OUTPUTS)]
    assert_allclose(np.log(odds), log_odds_by_numpy(weights, features.T[:candidates]), rtol=1e-4, atol=1e-3)
