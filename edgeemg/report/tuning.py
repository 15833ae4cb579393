"""The page of a threshold tuning, and the tables that the terminal shares with it."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from edgeemg.report.figures import GREY, short
from edgeemg.report.page import Page
from edgeemg.report.scores import OUTPUTS, add_optimism, output_facts
from edgeemg.studies.tuning.results import PaperProtocol, Search, Tuning

Table = tuple[list[str], list[list[str]]]

PAPER_CAVEAT = (
    "By the paper's protocol, which no device can follow (each whole trial's RMS, only windows "
    "after the onset, overlapping windows shuffled, nothing hidden from the search):"
)
STOPS = {
    "budget": "The budget ended the search early.",
    "interrupt": "Interrupted; these are the best thresholds found until then.",
}

_MOST_IN_LEGEND = 8


def _percent(fraction: float | None) -> str:
    return "n/a" if fraction is None else f"{fraction:.1%}"


def _name(search: Search) -> str:
    return "all" if search.subject is None else search.subject


def ratio_table(result: Tuning) -> Table:
    """The model's thresholds as multiples of the RMS, and how the people's own follow the RMS."""
    search = result.searches[-1]
    columns = zip(result.model.channel_names, search.rms, *search.ratios.values(), strict=True)
    rows = [[name, *(f"{value:.4g}" for value in values)] for name, *values in columns]
    header = ["channel", f"RMS {result.model.unit or ''}".strip()]
    return [*header, *(f"{name} r" for name in search.ratios)], rows


def fit_line(result: Tuning) -> str:
    fits = [f"{name} {fit:.2f}" for name, fit in result.r_squared.items() if fit is not None]
    return f"R² of threshold against RMS: {', '.join(fits) or 'needs three channels or more'}"


def people_table(result: Tuning) -> Table:
    columns = {
        "untuned: right": "untuned_outputs_right",
        "tuned: right": "outputs_right",
        "wrong gesture": "outputs_wrong",
        "no movement": "outputs_still",
        "accuracy": "accuracy",
    }
    rows = [
        [_name(s), *(_percent(getattr(s, n)) for n in columns.values())] for s in result.searches
    ]
    return ["subject", *columns], rows


def paper_table(paper: PaperProtocol) -> Table:
    groups = [*paper.people.items(), *([("all", paper.pooled)] if paper.pooled else [])]
    stages = list(groups[-1][1])
    rows = [
        [
            name or "all",
            *(_percent(scores[stage].accuracy) if stage in scores else "" for stage in stages),
            _percent(list(scores.values())[-1].scored),
        ]
        for name, scores in groups
    ]
    return ["subject", *(stage.replace("_", " ") for stage in stages), "windows scored"], rows


def tuning_page(result: Tuning, subtitle: str = "") -> Page:
    page = Page("Threshold tuning", subtitle)
    gain = 100 * (result.evaluation.outputs_right - result.untuned.outputs_right)
    add_optimism(page, result.evaluation.optimistic)
    page.facts(
        {
            **output_facts(result.evaluation),
            "right when untuned": _percent(result.untuned.outputs_right),
            "points gained": f"{gain:+.1f}",
            "accuracy": _percent(result.evaluation.accuracy),
            "held-out windows": result.evaluation.windows,
        }
    )
    page.text(f"In integers, on repetitions that the search never saw. {OUTPUTS}")
    if gain < 0:
        page.verdict("Tuning did not help on the held-out data.", good=False)
    if result.stopped:
        page.text(STOPS[result.stopped])
    if len(result.searches) > 1:
        page.table(*people_table(result))
    page.heading("Annealing")
    page.figure(
        partial(_draw_traces, result),
        "The search's own score on training data: of the thresholds held at each step (faint) "
        "and of the best so far. Only the held-out scores above tell what tuning gained.",
    )
    page.heading("Thresholds")
    page.figure(
        partial(_draw_thresholds, result),
        "Each channel's threshold, r × RMS, against its RMS; a colour for each person. Three "
        "points or more get a least-squares line. A constant r alone would give R² = 1.",
        height_inches=3,
    )
    page.table(*ratio_table(result))
    if result.paper_protocol:
        page.heading("The paper's protocol")
        page.text(PAPER_CAVEAT)
        page.table(*paper_table(result.paper_protocol))
    return page


def _draw_traces(result: Tuning, figure: Figure) -> None:
    axes, lines = figure.subplots(), []
    for search in result.searches:
        scores = 100 * np.array(search.scores)
        pooled = search.subject is None and len(result.searches) > 1
        (line,) = axes.plot(np.maximum.accumulate(scores), color="black" if pooled else None)
        axes.plot(scores, color=line.get_color(), alpha=0.35, linewidth=0.8)
        lines.append(line)
    axes.set(xlabel="step", ylabel="search score, %")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if 1 < len(lines) <= _MOST_IN_LEGEND:
        figure.legend(lines, [short(_name(s)) for s in result.searches], loc="outside right upper")


def _draw_thresholds(result: Tuning, figure: Figure) -> None:
    unit = result.model.unit or "the data's unit"
    panels = figure.subplots(1, len(result.ratios), squeeze=False)[0]
    searches = result.own_searches
    rms = np.concatenate([search.rms for search in searches])
    for axes, (name, fit) in zip(panels, result.r_squared.items(), strict=True):
        for search in searches:
            axes.plot(search.rms, search.thresholds[name], "o")
        if fit is not None:
            line = np.polyfit(rms, np.concatenate([s.thresholds[name] for s in searches]), 1)
            ends = [rms.min(), rms.max()]
            axes.plot(ends, np.polyval(line, ends), color=GREY, zorder=1)
        axes.set_title(name if fit is None else f"{name}, R² = {fit:.2f}")
        axes.update_datalim([(0, 0)])
        axes.autoscale_view()
        axes.locator_params(nbins=4)
    panels[0].set_ylabel("threshold")
    figure.supxlabel(f"channel RMS, in {unit}", fontsize="medium")
