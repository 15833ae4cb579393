"""Scores every cell of a grid under every protocol."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.data.dataset import Dataset
from edgeemg.data.quality import warn_of_envelope
from edgeemg.data.selection import SelectionLike
from edgeemg.errors import InputError
from edgeemg.evaluation.checks import warn_of_poor_shares
from edgeemg.evaluation.regression.error_sums import r_squared
from edgeemg.evaluation.splits import is_optimistic
from edgeemg.evaluation.tally import Tally
from edgeemg.model.intake import require_dataset
from edgeemg.spec.config import ConfigLike, as_config
from edgeemg.studies.sweep import statistics
from edgeemg.studies.sweep.costs import Cost, Hardware, measure_cost, within
from edgeemg.studies.sweep.grid import Pipeline, make_axes, make_pipelines
from edgeemg.studies.sweep.jobs import Job, Outcome, run_jobs
from edgeemg.studies.sweep.results import METRICS, OUTPUT_METRICS, R2, Cell, Sweep, best_of
from edgeemg.studies.sweep.splits import Protocol, make_protocols
from edgeemg.studies.sweep.trials import score_regression_split, score_split
from edgeemg.text import listing

Sums = NDArray[Any]  # a tally's counts, or a regression's error sums


@dataclass(frozen=True)
class _Plan:
    """The work behind one cell."""

    pipeline: Pipeline
    protocol: Protocol
    trials: Sequence[Job] = ()  # one a split
    costing: Job | None = None
    refusal: str | None = None

    @property
    def jobs(self) -> list[Job]:
        return [*self.trials, *([self.costing] if self.costing else [])]


def sweep(
    data: Dataset,
    grid: Mapping[str, Iterable[Any]] | None = None,
    config: ConfigLike = "default",
    *,
    test: SelectionLike | None = None,
    protocol: Iterable[str] | str | None = None,
    people: Iterable[int] | int | None = None,
    by: str | None = None,
    metric: str = "accuracy",
    target: str | None = None,
    board: str | None = None,
    clock_mhz: float | None = None,
    max_ram: int | None = None,
    max_flash: int | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    resume: bool = True,
    **settings: Any,
) -> Sweep:
    """Train and score, in integers, every combination of the values in ``grid``.

    ``grid`` maps a keyword of ``train``, a dotted key of the spec, or ``"config"`` to its values.
    ``settings`` hold for every cell. Cells are ranked by ``metric`` taken of their outputs, which a
    device acts on. The other keywords are the options of ``edgeemg sweep``.
    """
    require_dataset(data)
    metric = R2 if data.value_names and metric == "accuracy" else metric
    _check_options(metric, (R2,) if data.value_names else METRICS, jobs, scheduler)
    axes = make_axes(grid, settings)
    pipelines = make_pipelines(axes, as_config(config), settings, data)
    hardware = None if target is None and board is None else Hardware(target, board, clock_mhz)
    if hardware:
        hardware.check(data)
    elif (clock_mhz, max_ram, max_flash) != (None, None, None):
        raise InputError("--clock-mhz, --max-ram and --max-flash need --target. Add it.")
    warn_of_envelope(data)
    protocols = make_protocols(data, protocol, people, test, by)
    plans = [[_plan(p, own, data, hardware) for p in pipelines] for own in protocols]
    work = [job for own in plans for plan in own for job in plan.jobs]
    outcomes, resumed = run_jobs(work, jobs, scheduler, resume)
    cells: list[Cell] = []
    for own in plans:
        found = [_cell(plan, outcomes, metric, max_ram, max_flash) for plan in own]
        optimistic = _is_optimistic(own)
        cells += [
            replace(one, optimistic=optimistic) for one in statistics.against_best(found, metric)
        ]
    if all(cell.skipped for cell in cells):
        raise InputError(f"No cell of the grid is possible. {cells[0].name}: {cells[0].skipped}")
    result = Sweep(
        axes,
        tuple(own.name for own in protocols),
        metric,
        tuple(cells),
        tuple(statistics.comparisons(cells, axes, "scores")),
        str(hardware) if hardware else None,
        resumed,
        tuple(statistics.comparisons(cells, axes, "output_scores")),
    )
    if metric != R2:
        warn_of_poor_shares(best_of(cells, metric), len(data.labels))
    return result


def _is_optimistic(plans: Sequence[_Plan]) -> bool:
    """Of one protocol. Parts of a take are likeliest to be mistaken under the longest window."""
    specs = [plan.pipeline.spec for plan in plans if plan.pipeline.spec and plan.trials]
    splits = [trial.split for trial in plans[0].protocol.trials]
    return bool(specs) and is_optimistic(splits, max(specs, key=lambda s: s.window.length_ms))


def _check_options(metric: str, known: Sequence[str], jobs: int, scheduler: str | None) -> None:
    if metric not in known:
        raise InputError(
            f"There is no metric {metric!r} for this data. Choose from {listing(known)}."
        )
    if jobs < 1 and jobs != -1:
        raise InputError(f"--jobs {jobs} is impossible. Give 1 or more, or -1 for every core.")
    if scheduler is not None and (jobs != 1 or not scheduler.strip()):
        raise InputError("Give --scheduler an address such as tcp://host:8786, and no --jobs.")


def _plan(
    pipeline: Pipeline, protocol: Protocol, data: Dataset, hardware: Hardware | None
) -> _Plan:
    spec = pipeline.spec
    if spec is None:
        return _Plan(pipeline, protocol)
    try:
        for trial in protocol.trials:
            trial.split.require_windows(spec)
    except InputError as refusal:
        return _Plan(pipeline, protocol, refusal=str(refusal))
    values = data.recordings[0].values
    score = score_split if values is None else score_regression_split
    basis = data.labels if values is None else tuple(values[0].tolist())
    trials = [
        Job(score, (spec, basis), (trial.split.training, *trial.tests.values()))
        for trial in protocol.trials
    ]
    costing = Job(measure_cost, (spec, hardware), (protocol.deployed,)) if hardware else None
    return _Plan(pipeline, protocol, trials, costing)


def _cell(
    plan: _Plan,
    outcomes: Mapping[Job, Outcome],
    metric: str,
    max_ram: int | None,
    max_flash: int | None,
) -> Cell:
    cell = Cell(plan.pipeline.settings, plan.protocol.name, plan.protocol.people)
    refusals = [
        plan.pipeline.refusal,
        plan.refusal,
        *(outcomes[job].refusal for job in plan.trials),
    ]
    if refusal := next(filter(None, refusals), None):
        return replace(cell, skipped=str(refusal))
    if plan.costing:
        figures, failure, _ = outcomes[plan.costing]
        cost = Cost(None, None, None, None, failure) if failure else Cost(**figures)
        cell = replace(cell, cost=within(cost, max_ram, max_flash))
    repetitions: dict[str, list[tuple[str, Sums]]] = defaultdict(list)
    for trial, job in zip(plan.protocol.trials, plan.trials, strict=True):
        for person, own in zip(trial.tests, outcomes[job].value, strict=True):
            repetitions[person] += [(name, np.array(sums)) for name, sums in own.items()]
    if figures := _figures(repetitions, metric):
        return replace(cell, **figures)
    return replace(cell, skipped="The outputs are constant in the held-out data.")


def _summed(parts: Iterable[tuple[str, Sums]]) -> dict[str, Sums]:
    totals: dict[str, Sums] = {}
    for name, sums in parts:
        totals[name] = totals.get(name, 0) + sums
    return totals


def _figures(repetitions: Mapping[str, list[tuple[str, Sums]]], metric: str) -> dict[str, Any]:
    people = _summed((person, sums) for person, own in repetitions.items() for _, sums in own)
    units = people if len(people) > 1 else _summed(*repetitions.values())

    def measure(sums: Sums) -> dict[str, float]:
        if metric != R2:
            return Tally(sums).shares()._asdict()
        r2 = r_squared(sums, None if len(people) > 1 else next(iter(people.values())))
        return {} if r2 is None else {R2: r2}

    if not (each := [own for own in map(measure, people.values()) if own]):
        return {}
    figures: dict[str, Any] = {n: float(np.mean([own[n] for own in each])) for n in each[0]}
    by_unit = {name: own for name, sums in units.items() if (own := measure(sums))}
    for prefix, name in (("", metric), ("output_", OUTPUT_METRICS[metric])):
        scores = figures[f"{prefix}scores"] = {unit: own[name] for unit, own in by_unit.items()}
        if len(scores) > 1:
            figures[f"{prefix}deviation"] = float(np.std(list(scores.values()), ddof=1))
    counts = (sums[0, 0] if metric == R2 else Tally(sums).windows for sums in people.values())
    return figures | {"windows": int(sum(counts))}
