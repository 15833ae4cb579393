"""The options of every command that reads recordings."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edgeemg.cli.options.common import named_option
from edgeemg.feedback import log
from edgeemg.files import check_output

if TYPE_CHECKING:
    from edgeemg.data.dataset import Dataset
    from edgeemg.loading.options import ReadOptions
    from edgeemg.loading.reconcile import Expected


@dataclass(frozen=True, kw_only=True)
class DataOptions:
    rate: Annotated[
        float | None, named_option("--rate", "HZ", "Sampling rate, when the files do not state it.")
    ] = None
    unit: Annotated[
        str | None,
        named_option("--unit", "V|mV|uV|counts", "Unit of the samples (counts: ADS1298)."),
    ] = None
    channels: Annotated[
        str | None, named_option("--channels", "LIST", "Channels by number or name, such as 1-8.")
    ] = None
    label_column: Annotated[
        str | None,
        named_option("--label-column", "NAME", "The column of labels, by name or number."),
    ] = None
    envelope: Annotated[
        bool | None,
        typer.Option("--envelope", help="The signal is already rectified and smoothed."),
    ] = None
    pattern: Annotated[
        str | None,
        named_option("--pattern", "TEXT", "Tags from file names: '{subject}/{label}_{rep}.csv'."),
    ] = None
    where: Annotated[
        str | None, named_option("--where", "SELECTION", "Use only these: 'subject=1 rep=1-4'.")
    ] = None
    encoding: Annotated[
        str | None, named_option("--encoding", "NAME", "Code page of text files, such as cp1251.")
    ] = None
    decimal: Annotated[
        str | None,
        named_option("--decimal", "point|comma", "The decimal mark, when 1.234 is unclear."),
    ] = None
    rows: Annotated[
        str | None,
        named_option("--rows", "samples|channels|trials", "What each row of a table holds."),
    ] = None
    row_channels: Annotated[
        int | None,
        named_option("--row-channels", "N", "Channels in rows of several samples, or in binary."),
    ] = None
    row_order: Annotated[
        str | None,
        named_option("--row-order", "interleaved|blocks", "How such a row orders its samples."),
    ] = None
    binary: Annotated[
        str | None,
        named_option("--binary", "TYPE", "Files are bare samples: int16, int24be, float32, ..."),
    ] = None
    labels: Annotated[
        str | None,
        named_option("--labels", "FILE", "A second file with the labels: '{name}_labels.csv'."),
    ] = None
    label_shift_ms: Annotated[
        float | None,
        named_option("--label-shift-ms", "MS", "Move the labels later, to where the movement is."),
    ] = None
    relabel: Annotated[
        list[str] | None,
        named_option("--relabel", "RULES", "Rename, merge or drop labels: '1=rest 2,3=fist 7='."),
    ] = None
    ring: Annotated[
        bool | None,
        typer.Option("--ring", help="The channels go round the limb in order, evenly spaced."),
    ] = None
    value_column: Annotated[
        str | None,
        named_option(
            "--value-column", "NAME[,NAME]", "Columns or a variable of continuous targets."
        ),
    ] = None
    value_rate: Annotated[
        float | None,
        named_option("--value-rate", "HZ", "Their rate, when it is not the EMG's nor in the file."),
    ] = None

    def read_options(self) -> "ReadOptions":
        from edgeemg.loading.options import ReadOptions

        return ReadOptions(**asdict(self))

    def load(self, paths: Sequence[Path], model: "Expected | None" = None) -> "Dataset":
        """Read the data. Where it states no rate, that of ``model`` stands in."""
        from edgeemg.loading.load import read

        return read(paths, self.read_options(), model).dataset

    def load_to_write(
        self, output: Path, paths: Sequence[Path], model: "Expected | None" = None
    ) -> "Dataset":
        """As ``load``, for a command whose ``output`` must replace none of the data's files."""
        check_output(output, inputs=paths)
        dataset = self.load(paths, model)
        check_output(output, inputs={recording.source for recording in dataset.recordings})
        return dataset

    def load_optional(self, paths: Sequence[Path] | None, model: "Expected") -> "Dataset | None":
        if paths:
            return self.load(paths, model)
        self.warn_unused()
        return None

    def warn_unused(self) -> None:
        """For a command that was given no DATA."""
        given = [name for name, value in asdict(self).items() if value is not None]
        if given:
            flags = ", ".join("--" + name.replace("_", "-") for name in given)
            log.warning("There is no DATA for %s to apply to, so it has no effect.", flags)
