"""A preprocessor's columns as emg_feature_t."""

from edgeemg.model.cdata import Function, Struct, Value
from edgeemg.model.memory import Plan, plan_of
from edgeemg.model.tables import constants
from edgeemg.model.tables.columns import Column
from edgeemg.model.tables.preprocessor import Preprocessor
from edgeemg.spec.features import REGISTRY, Sum

_ROOT, _TOTAL, _TALLY = range(3)  # emg_part_t

# The kernels that only take a part of one running sum.
_PLAIN = {
    "root": (Sum.SQUARES, _ROOT),
    "magnitude": (Sum.MAGNITUDES, _TOTAL),
    "crossings": (Sum.MAGNITUDES, _TALLY),
    "length": (Sum.STEPS, _TOTAL),
    "turns": (Sum.STEPS, _TALLY),
    "large_steps": (Sum.SAMPLES, _TALLY),
    "step_root": (Sum.STEP_SQUARES, _ROOT),
}


def all_plain(preprocessor: Preprocessor) -> bool:
    """Whether emg_plain_features can compute the features."""
    kernels = {REGISTRY[column.kind].kernel for column in preprocessor.columns}
    return kernels <= _PLAIN.keys() and not (
        preprocessor.geometry.normalisation or plan_of(preprocessor).rescanned
    )


def lower_features(preprocessor: Preprocessor) -> tuple[Struct, ...]:
    lowered, in_room, plain = [], "", all_plain(preprocessor)
    plan = plan_of(preprocessor)
    words, feeders = plan.feeding.words(), {}
    for column in preprocessor.columns:
        row = REGISTRY[column.kind]
        fields: dict[str, Value] = {"compute": Function("emg_feature_noted", "analysis")}
        if plain:
            fields = dict(zip(("word", "part"), map(int, _PLAIN[row.kernel]), strict=True))
        elif not (row.notes and row.kernel == in_room):
            fields["compute"] = Function(f"emg_feature_{row.kernel}", row.source)
            fields["table"] = getattr(constants, row.table)(preprocessor) if row.table else None
            if row.kernel in words:
                fields["word"] = words[row.kernel]
                feed = Function(f"emg_feed_{row.kernel}", row.source)
                feeders[row.kernel] = Struct("emg_feature_t", fields | {"compute": feed})
                fields["compute"] = Function(f"emg_fed_{row.kernel}", row.source)
        in_room = row.kernel if row.notes else in_room
        fields |= {"finish": _finish(preprocessor, column), "log_floor": column.log_floor}
        fields |= {"first_bin": column.bins.start, "bin_count": len(column.bins)}
        lowered.append(Struct("emg_feature_t", fields))
    later = _planned(list(feeders.values()), plan)
    if preprocessor.rational_log:  # the first row past the features counts those before this one
        if later:
            later[0] = Struct("emg_feature_t", {**later[0].fields, "bin_count": len(later)})
        later.append(Struct("emg_feature_t", {"table": preprocessor.rational_log.lower()}))
    return (*lowered, *later)


def _planned(feeders: list[Struct], plan: Plan) -> list[Struct]:
    """What follows the features of a model that has feeders."""
    if not feeders:
        return []
    if plan.keeps_history:
        keeper = Struct("emg_feature_t", {"compute": Function("emg_feed_history", "history")})
        feeders = [*feeders, keeper]
    return [Struct("emg_feature_t", {"table": plan.feeding.plan(len(feeders))}), *feeders]


def _finish(preprocessor: Preprocessor, column: Column) -> Function | None:
    degree = REGISTRY[column.kind].degree if preprocessor.geometry.normalisation else 0
    if column.root:
        return Function(f"emg_finish{'_normalised' * degree}_root", "roots")
    if degree:
        return Function(f"emg_finish_normalised{'_square' * (degree == 2)}", "swn")
    return Function("emg_finish_log", "logarithm") if column.log else None
