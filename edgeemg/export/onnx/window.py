"""From a filtered window to its features in ONNX, mirroring ``definitions.pipeline``."""

from collections.abc import Mapping

from edgeemg.errors import InputError
from edgeemg.export.onnx.features import FEATURES
from edgeemg.export.onnx.features.correlation import correlations
from edgeemg.export.onnx.features.covariance import log_covariance
from edgeemg.export.onnx.features.view import View, cut, deviations, ratio, square
from edgeemg.model.tables.columns import Column
from edgeemg.model.tables.preprocessor import Preprocessor
from edgeemg.spec.features import COUNTS, MATRICES, REGISTRY
from edgeemg.spec.weighting import weights
from edgeemg.training.classifiers.graph import Graph, Operand, integers

_SWAP_TIME_AND_CHANNELS = [0, 2, 1]


def takes_trailing_rms(preprocessor: Preprocessor) -> bool:
    return any(name in COUNTS for name in preprocessor.spec.trailing_thresholds())


def _thresholds(g: Graph, preprocessor: Preprocessor) -> dict[str, Operand]:
    levels = preprocessor.threshold_levels()
    limits: dict[str, Operand] = {name: levels[name][:, None] for name in COUNTS if name in levels}
    if takes_trailing_rms(preprocessor):
        rms = g("Unsqueeze", g.cast(g.input("trailing_rms", preprocessor.channels)), integers(-1))
        for name in limits:
            if name in preprocessor.spec.trailing_thresholds():
                limits[name] = g("Mul", limits[name], rms)
    return limits


def _mean_and_sigma(g: Graph, recent: str, shared: bool) -> tuple[str, str]:
    centred = deviations(g, recent)
    variance = g.mean(square(g, centred), keep=True)
    if shared:
        variance = g.mean(variance, axis=1, keep=True)
    return g("Sub", cut(g, recent, 0, 1), cut(g, centred, 0, 1)), g("Sqrt", variance)


def _view(
    g: Graph,
    preprocessor: Preprocessor,
    window: str,
    start: int,
    row: int,
    limits: Mapping[str, Operand],
) -> View:
    length, weighting = preprocessor.geometry.part, preprocessor.spec.window.weighting
    part = cut(g, window, start, start + length)
    return View(g, part, length, lambda count: weights(weighting, count)[row], limits)


def _column(g: Graph, preprocessor: Preprocessor, view: View, column: Column) -> str:
    if column.kind not in FEATURES:
        raise InputError(
            f"The ONNX window graph does not have the feature {column.kind}. Export the graph that "
            "takes features (--onnx-input features), which edgeemg.features computes."
        )
    value = FEATURES[column.kind](g, view, column.bins)
    if column.log:
        value = g("Log", g("Max", value, column.log_floor * preprocessor.unit_of(column)))
        value = g("Mul", value, float(REGISTRY[column.kind].factor))
    elif column.root:
        value = g("Sqrt", value)
    return g("Unsqueeze", value, integers(-1))


def window_features(g: Graph, preprocessor: Preprocessor) -> str:
    """Adds the input "window", and "trailing_rms" if a threshold needs it."""
    spec, geometry = preprocessor.spec, preprocessor.geometry
    samples = g.cast(g.input("window", geometry.span, preprocessor.channels))
    recent = g("Transpose", samples, perm=_SWAP_TIME_AND_CHANNELS)
    limits = _thresholds(g, preprocessor)
    window = unnormalised = cut(g, recent, -geometry.window)
    if geometry.normalisation:
        shared = spec.normalize.kind == "swn-shared"
        mean, sigma = _mean_and_sigma(g, cut(g, recent, -geometry.normalisation), shared)
        window = ratio(g, g("Sub", window, mean), sigma)
        limits = {name: ratio(g, limit, sigma) for name, limit in limits.items()}
    if spec.takes_samples:
        return g("Flatten", g("Transpose", window, perm=_SWAP_TIME_AND_CHANNELS))
    parts = []
    if preprocessor.columns:
        views = [
            _view(g, preprocessor, window, start, row, limits) for start, row in preprocessor.views
        ]
        columns = [
            _column(g, preprocessor, view, column)
            for view in views
            for column in preprocessor.columns
        ]
        parts.append(g("Flatten", g.concat(columns)))
    if preprocessor.correlates:
        parts.append(correlations(g, unnormalised, preprocessor.channels))
    for name in spec.matrices:
        steps = MATRICES.index(name)
        signal = (
            g("Sub", cut(g, unnormalised, 1), cut(g, unnormalised, 0, -1))
            if steps
            else unnormalised
        )
        length = geometry.window - steps
        parts.append(
            log_covariance(g, signal, preprocessor.channels, length, preprocessor.signal_unit**2)
        )
    return g.concat(parts)
