"""Importing this imports every model, which lets saved files name them."""

from waycast.models.registry import MODELS, model_class

CLASSES = [model_class(name) for name in MODELS]
