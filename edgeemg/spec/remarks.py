"""Says when a valid spec will not do what its author is likely to expect."""

from collections.abc import Iterator

from edgeemg.feedback import log
from edgeemg.spec.features import COUNTS
from edgeemg.spec.fitting import Fields, Signal
from edgeemg.spec.pipeline import Spec


def remark_on(spec: Spec, own: Fields, signal: Signal, meant_to_adapt: bool) -> None:
    """``own`` holds the values that the user gave. A preset like `everyday` is meant to adapt."""
    for key, missing in _idle_keys(spec, own):
        log.info("%s has no effect without %s.", key, missing)
    _remark_on_adaptation(spec, signal, meant_to_adapt)
    if signal.envelope and spec.normalize.kind != "none":
        log.warning(
            "%s takes each channel's mean away, and on an envelope that is most of the signal. "
            "Compare with --normalize none.",
            spec.normalize.kind,
        )


def _remark_on_adaptation(spec: Spec, signal: Signal, meant_to_adapt: bool) -> None:
    if spec.adaptive or signal.continuous is None:
        return
    if meant_to_adapt:
        log.warning(
            "With %s in place of adaptive-lda, the model neither follows a turned band (--ring) "
            "nor carries on without a failed channel.",
            "regression" if spec.regression else spec.classifier.kind,
        )
    elif signal.ring:
        can = "no regression model does" if spec.regression else "--config everyday does"
        log.info("The channels are a ring, but this model does not follow a turned band; %s.", can)


def _idle_keys(spec: Spec, own: Fields) -> Iterator[tuple[str, str]]:
    if spec.normalize.kind == "none" and "length_ms" in own.get("normalize", ()):
        yield "normalize.length_ms", "normalize.kind"
    if "onset" in own and not spec.thresholds.onset:
        yield "onset", "thresholds.onset"
    for name in COUNTS:
        if name in own.get("thresholds", ()) and not spec.uses(name):
            yield f"thresholds.{name}", f"the feature {name}"
