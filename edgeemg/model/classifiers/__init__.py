"""The integer tables of the classifiers, by their names in the model file."""

from edgeemg.model.classifiers.adaptive.compact import CompactTable
from edgeemg.model.classifiers.adaptive.tabulated import TabulatedTable
from edgeemg.model.classifiers.cnn import CnnTable
from edgeemg.model.classifiers.cnn_stream import StreamingCnnTable
from edgeemg.model.classifiers.forest import ForestTable
from edgeemg.model.classifiers.knn import KnnTable
from edgeemg.model.classifiers.linear import LinearOvoTable, LinearTable
from edgeemg.model.classifiers.mlp import MlpTable
from edgeemg.model.classifiers.rbf import RbfOvoTable, RbfTable
from edgeemg.model.classifiers.regressors import REGRESSOR_TABLES
from edgeemg.model.tables.base import ClassifierTable

TABLES: dict[str, type[ClassifierTable]] = {
    LinearTable.KIND: LinearTable,
    LinearOvoTable.KIND: LinearOvoTable,
    TabulatedTable.KIND: TabulatedTable,
    CompactTable.KIND: CompactTable,
    RbfTable.KIND: RbfTable,
    RbfOvoTable.KIND: RbfOvoTable,
    KnnTable.KIND: KnnTable,
    ForestTable.KIND: ForestTable,
    MlpTable.KIND: MlpTable,
    CnnTable.KIND: CnnTable,
    StreamingCnnTable.KIND: StreamingCnnTable,
    **{table.KIND: table for table in REGRESSOR_TABLES},
}
