"""Importing this imports every model, which lets saved files name them."""

from waycast.models.compose.regression import Regression
from waycast.models.registry import MODELS, model_class

CLASSES = [*map(model_class, MODELS), Regression]
