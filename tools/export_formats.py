"""Which results of a study can be exported, and in which formats."""

from updip.datasets.survey import AXES
from updip.datasets.typed import Datasets
from updip.formats.exports import Export, volume_writers
from updip.tasks.registry import STAGES


def exports_of(data: Datasets) -> dict[str, Export]:
    """List every volume, and whatever else the stages say that their datasets give, by the name that users type."""
    exports = _volumes(data)
    for stage in STAGES.values():
        for name, exporter in stage.exports.items():
            if name in data:
                # A later stage may add formats to an export of an earlier one, and then replaces it.
                exports.update(exporter(name, data))
    return exports


def _volumes(data: Datasets) -> dict[str, Export]:
    exports = {}
    for name, dataset in data.items():
        for variable, values in dataset.items():
            if values.dims == AXES:
                # A volume that is not on the study's seismic, such as a time-lapse survey, says which traces are live.
                survey = dataset if "live" in dataset else data["seismic"]
                exports[f"{name}.{variable}"] = Export(dataset, volume_writers(survey, str(variable)))
    return exports
