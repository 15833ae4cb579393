"""The page that `edgeemg report` writes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edgeemg.data.dataset import Dataset
from edgeemg.evaluation.checks import warn_if_seen, warn_of_faults, warn_of_poor_score
from edgeemg.evaluation.regression.scores import RegressionEvaluation
from edgeemg.evaluation.run import run_recordings
from edgeemg.evaluation.scores import Evaluation, score
from edgeemg.evaluation.stress import OutputStress, Stress, stress
from edgeemg.feedback import progress
from edgeemg.model.model import Model
from edgeemg.report.decisions import add_confusion, add_precision, add_timeline
from edgeemg.report.hardware import add_hardware
from edgeemg.report.outputs import add_outputs
from edgeemg.report.page import Page
from edgeemg.report.scores import OUTPUTS, add_cautions, output_facts
from edgeemg.report.signals import add_signals
from edgeemg.report.stress import add_stress
from edgeemg.target.comparison import Verification


class Report(NamedTuple):
    page: Page
    evaluation: Evaluation | RegressionEvaluation | None  # None with nothing to score against
    verification: Verification | None
    stress: list[Stress | OutputStress]


def model_report(model: Model, dataset: Dataset, title: str, caution: str | None = None) -> Report:
    model.check_data(dataset)
    page = Page(title, model.describe())
    if dataset.synthetic:
        page.verdict("This data is synthetic: it was not recorded from a person.", good=False)
    if caution:
        page.verdict(caution, good=False)
    if model.regression:
        with progress("Making the report", None):
            scores = add_outputs(page, model, dataset)
            add_stress(page, rows := stress(model, dataset))
            add_signals(page, model, dataset)
            return Report(page, scores, add_hardware(page, model, dataset), rows)
    with progress("Making the report", 4) as advance:
        runs = run_recordings(model, dataset, need_labels=bool(dataset.labels))
        result = score(model, runs) if dataset.labels else None
        if result:
            seen = warn_if_seen(model, dataset)
            result = replace(result, optimistic=seen > 0)
            warn_of_faults(model, np.concatenate([run.decisions for run in runs]))
            warn_of_poor_score(result)
            _add_scores(page, result, seen)
            add_confusion(page, result)
        else:
            page.text("The data has no labels, so accuracy is not measured.")
        advance(1)
        add_timeline(page, model, runs)
        add_stress(page, rows := stress(model, dataset))
        add_signals(page, model, dataset)
        add_precision(page, model, dataset, runs)
        advance(1)
        verification = add_hardware(page, model, dataset)
        advance(2)
    return Report(page, result, verification, rows)


def _add_scores(page: Page, result: Evaluation, seen: int) -> None:
    add_cautions(page, result, seen)
    page.facts(output_facts(result))
    page.text(OUTPUTS)
    page.facts(
        {
            f"accuracy on {result.windows:,} windows": f"{result.accuracy:.1%}",
            "balanced accuracy": f"{result.balanced_accuracy:.1%}",
            "macro F1": f"{result.macro_f1:.1%}",
            "accuracy in float": f"{result.float_accuracy:.1%}",
            "integer and float agree": f"{result.agreement:.2%}",
            "withdrawn by the guard": f"{result.fault_rate:.1%}",
            "rejected": f"{result.rejection_rate:.1%}",
            "of rest taken for a gesture": _shown("{:.1%}", result.false_activation_rate),
            "decision delay": f"{result.decision_delay_ms:.0f} ms",
            "hold, from 1 s after the prompt": _shown("{:.1%}", result.hold),
            "wrong runs a contraction": _shown("{:.2f}", result.wrong_runs_per_contraction),
            "activations a minute of rest": _shown("{:.1f}", result.activations_per_minute),
            "from prompt to gesture (median)": _shown("{:.0f} ms", result.onset_delay_ms),
        }
    )


def _shown(form: str, value: float | None) -> str:
    return "n/a" if value is None else form.format(value)
