"""A regression model's scores, and its outputs drawn against the truth."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from edgeemg.core.pipeline import Decider
from edgeemg.data.dataset import Dataset
from edgeemg.evaluation.checks import warn_if_seen, warn_of_faults, warn_of_poor_score
from edgeemg.evaluation.regression.scores import RegressionEvaluation, Track, score_outputs
from edgeemg.evaluation.regression.tracks import require_movement, run_tracks
from edgeemg.model.model import Model
from edgeemg.report.figures import BLUE, GREY, ORANGE, short
from edgeemg.report.page import Page
from edgeemg.report.scores import add_cautions

_MOST_TRACES = 24
_TRACE_HOPS = 2000
_MOST_MARKED_STARTS = 40


def add_outputs(page: Page, model: Model, dataset: Dataset) -> RegressionEvaluation | None:
    """None for data with no targets."""
    if not dataset.value_names:
        page.text("The data has no targets (--value-column), so R² is not measured.")
        _add_traces(page, model, _untargeted(model, dataset))
        return None
    tracks = run_tracks(model, dataset)
    require_movement(tracks, dataset)
    seen = warn_if_seen(model, dataset)
    result = replace(score_outputs(model, tracks), optimistic=seen > 0)
    warn_of_faults(model, _joined(tracks, "decisions"))
    warn_of_poor_score(result)
    add_cautions(page, result, seen)
    _add_scores(page, result)
    _add_traces(page, model, tracks)
    _add_table(page, model, result, tracks)
    return result


def _untargeted(model: Model, dataset: Dataset) -> list[Track]:
    assert model.regression is not None
    decider, tracks = Decider(model), []
    for recording in dataset.recordings:
        decisions, steps = decider.with_outputs(recording.samples, recording.unit)
        unknown = np.full(steps.shape, np.nan)
        tracks.append(Track(unknown, model.regression.in_units(steps), unknown, decisions))
    return tracks


def _add_scores(page: Page, result: RegressionEvaluation) -> None:
    figures = (
        (f"R² on {result.windows:,} windows", "{:.3f}", result.r2),
        ("R² in float", "{:.3f}", result.float_r2),
        ("lag; negative when the outputs lead", "{:.0f} ms", result.lag_ms),
        ("of the range a hop: jitter at rest", "{:.2%}", result.jitter_at_rest),
        ("of the range: output at rest", "{:.1%}", result.output_at_rest),
        ("withdrawn", "{:.1%}", result.withdrawn_rate),
    )
    page.facts({name: "n/a" if v is None else form.format(v) for name, form, v in figures})


def _joined(tracks: Sequence[Track], part: str) -> NDArray[Any]:
    return np.concatenate([getattr(track, part) for track in tracks])


def _add_traces(page: Page, model: Model, tracks: Sequence[Track]) -> None:
    truth, outputs, decisions = (
        _joined(tracks, part)[:_TRACE_HOPS] for part in ("truth", "outputs", "decisions")
    )
    withdrawn = decisions["fault"] != 0
    step_s = model.step_frames / model.rate_hz
    seconds = step_s * np.arange(len(outputs))
    starts = np.cumsum([len(track.outputs) for track in tracks])
    starts = starts[starts < len(outputs)]
    names = model.outputs[:_MOST_TRACES]

    def draw(figure: Figure) -> None:
        rows = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
        for index, (axes, name) in enumerate(zip(rows, names, strict=True)):
            if np.isfinite(truth).any():
                axes.plot(seconds, truth[:, index], c=GREY, lw=1.4, label="Truth")
            shown = np.where(withdrawn, np.nan, outputs[:, index])
            axes.plot(seconds, shown, c=BLUE, lw=0.8, label="Output")
            if withdrawn.any():
                band = {"transform": axes.get_xaxis_transform(), "color": ORANGE, "alpha": 0.4}
                axes.fill_between(seconds, 0, 1, where=withdrawn, label="Withdrawn", **band)
            for start in starts if len(starts) <= _MOST_MARKED_STARTS else ():
                axes.axvline(start * step_s, c="#d5dbe1", lw=0.6, zorder=0)
            axes.set_ylabel(short(name), rotation=0, ha="right", va="center", fontsize=9)
            axes.locator_params(axis="y", nbins=3)
            axes.tick_params(labelsize=8)
            axes.margins(x=0)
        rows[0].legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3)
        rows[-1].set_xlabel("Seconds, with the recordings end to end")

    total = sum(len(track.outputs) for track in tracks)
    part = f"The first {len(outputs):,} of {total:,}" if total > len(outputs) else f"All {total:,}"
    some = f", and the first {len(names)} outputs" * (len(names) < len(model.outputs))
    page.heading("Outputs over time")
    height = 0.9 + len(names) * (1.9 if len(names) <= 3 else 0.75)
    page.figure(draw, f"{part} hops{some}, in the targets' own units.", height)


def _add_table(
    page: Page, model: Model, result: RegressionEvaluation, tracks: Sequence[Track]
) -> None:
    apart = np.abs(_joined(tracks, "outputs") - _joined(tracks, "float_outputs")).mean(axis=0)
    rows = []
    for (name, (least, most)), mean in zip(model.output_ranges.items(), apart, strict=True):
        r2 = result.r2_by_output[name]
        scores = "n/a" if r2 is None else f"{r2:.3f}", f"{result.rmse[name]:.4g}"
        rows.append((name, *scores, f"{least:.4g}", f"{most:.4g}", f"{mean / (most - least):.3%}"))
    page.heading("Each output")
    page.table(("Output", "R²", "RMSE", "Least", "Most", "From float, of the range"), rows)
