"""Signs that the model does not suit the data."""

from cbd_core.priors.model import Model


def model_cautions(model: Model) -> list[str]:
    return []
