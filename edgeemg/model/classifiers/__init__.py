"""The integer tables of the classifiers, by their names in the model file."""

from edgeemg.model.classifiers.linear import LinearTable
from edgeemg.model.table import ClassifierTable

TABLES: dict[str, type[ClassifierTable]] = {
    LinearTable.KIND: LinearTable,
}
