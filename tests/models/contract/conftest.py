import pytest

from support import every_model, simulated_series

MODELS = every_model()


@pytest.fixture(scope="session", params=MODELS, ids=lambda model: model.name)
def model(request):
    return request.param


@pytest.fixture(
    params=[model for model in MODELS if model.takes_covariates], ids=lambda model: model.name
)
def covariate_model(request):
    return request.param


@pytest.fixture(scope="session")
def fit(model):
    return model.fit(simulated_series())
