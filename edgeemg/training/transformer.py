"""The core's features for users' own scikit-learn pipelines."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from edgeemg.core.pipeline import Extractor
from edgeemg.data.dataset import Dataset
from edgeemg.errors import InputError
from edgeemg.feedback import log
from edgeemg.model.intake import as_frames, refuse_short
from edgeemg.spec.base import SpecError
from edgeemg.spec.config import ConfigLike, as_config
from edgeemg.spec.fitting import Signal
from edgeemg.spec.geometry import geometry_of
from edgeemg.training.preprocessor import fit_preprocessor


class FeatureExtractor(TransformerMixin, BaseEstimator):
    """Windows × frames × channels in; one row of the core's features a window out.

    Each window is filtered on its own from its first frame, and the features cover its last
    ``window_ms`` (by default all of it). ``fit`` learns the scale and any thresholds that are
    multiples of the training RMS.
    """

    def __init__(
        self,
        rate: float,
        config: ConfigLike = "default",
        *,
        features: Any = None,
        normalize: str | None = None,
        window_ms: float | None = None,
        unit: str | None = None,
    ) -> None:
        self.rate = rate
        self.config = config
        self.features = features
        self.normalize = normalize
        self.window_ms = window_ms
        self.unit = unit

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        windows = _windows(X)
        dataset = Dataset.from_arrays(list(windows), self.rate, unit=self.unit)
        settings = {"features": self.features, "normalize": self.normalize}
        frames = windows.shape[1]
        if frames < dataset.channels:
            log.warning(
                "X is read as windows of %d frames × %d channels. If the channels come first, "
                "give X.swapaxes(1, 2).",
                frames,
                dataset.channels,
            )
        settings["window_ms"] = self.window_ms or 1000 * frames / self.rate
        config = as_config(self.config).with_settings(settings)
        try:
            signal = Signal(dataset.rate_hz, dataset.channels)
            spec = config.resolve(signal)
            spare = frames % geometry_of(spec, self.rate).decimation
            if spare and not self.window_ms:
                whole_ms = 1000 * (frames - spare) / self.rate
                spec = config.with_settings({"window_ms": whole_ms}).resolve(signal)
            if spec.takes_samples:
                raise SpecError("a network on raw samples has no features. Choose another preset")
            self._preprocessor = fit_preprocessor(spec, dataset).preprocessor
        except SpecError as error:
            raise config.refusal(str(error)) from error
        self.n_channels_ = dataset.channels
        return self

    def transform(self, X: ArrayLike) -> NDArray[np.float64]:
        check_is_fitted(self)
        windows, geometry = _windows(X), self._preprocessor.geometry
        refuse_short(geometry, "Each row of X", windows.shape[1])
        # Start where the last hop ends with the last frame.
        start = (windows.shape[1] - geometry.span * geometry.decimation) % (
            geometry.step * geometry.decimation
        )
        extract = Extractor(self._preprocessor)
        rows = [extract(as_frames(w[start:], self.n_channels_)).values[-1] for w in windows]
        return self._preprocessor.physical(np.array(rows))

    def get_feature_names_out(self, input_features: object = None) -> NDArray[Any]:
        check_is_fitted(self)
        return np.array(self._preprocessor.input_names, dtype=object)


def _windows(X: ArrayLike) -> NDArray[Any]:
    try:
        windows = np.asarray(X)
    except ValueError as error:
        raise InputError("The windows of X differ in shape. Cut them to one length.") from error
    if windows.ndim != 3 or not windows.size:
        raise InputError(f"X has shape {windows.shape}. Give windows × frames × channels.")
    return windows
