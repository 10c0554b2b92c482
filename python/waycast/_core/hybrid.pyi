from waycast._core import State

def with_residual_model(
    linear: State, nonlinear: State, weight: float, spread: float, /
) -> State: ...
