"""Shares out a model's RAM and flash among the pipeline's stages."""

from collections import Counter

from edgeemg.export.c.sources import DEFAULT_NAME
from edgeemg.model.lowering.model import memory_layout
from edgeemg.model.memory import WORD
from edgeemg.model.model import Model
from edgeemg.target.attribution import Attribution
from edgeemg.target.elf import Elf

# The regions of emg_layout_t in each stage. Any other is a stage of its own name.
_STAGE_REGIONS = {
    "filter": ("states",),
    "features": ("previous", "latest", "sums", "ring", "ring_end"),
    "normalisation": ("tracked", "moments"),
    "thresholds": ("trailing", "limits"),
    "guard": ("watches",),
    "scaling": ("inputs",),
    "classifier": ("scores", "kept"),
    "decision": ("votes", "tally", "outputs"),
}
_WITHIN_SCRATCH = ("work", "held")


def ram_by_stage(model: Model, ram_bytes: int) -> dict[str, int]:
    """What lies outside the core's memory, chiefly the caller's block, counts as input."""
    offsets, words = memory_layout(model)
    starts = {name: at for name, at in offsets.items() if name not in _WITHIN_SCRATCH}
    stage_of = {region: stage for stage, own in _STAGE_REGIONS.items() for region in own}
    sizes = Counter({"input": ram_bytes - WORD * words})
    for (name, start), end in zip(
        starts.items(), [*starts.values(), WORD * words][1:], strict=True
    ):
        sizes[stage_of.get(name, name)] += end - start
    return dict((+sizes).most_common())


def flash_by_stage(elf: Elf, attribution: Attribution, flash_bytes: int) -> dict[str, int]:
    """Each stage's code, and the classifier's tables. Other tables and shared code are "other"."""
    sizes = Counter(attribution.code_bytes())
    tables = f"{DEFAULT_NAME}_model_classifier"
    sizes["classifier"] += sum(s.size for name, s in elf.symbols.items() if name.startswith(tables))
    sizes["other"] = flash_bytes - sizes.total()
    return dict((+sizes).most_common())
