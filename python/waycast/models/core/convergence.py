"""The note on an optimiser that gave up."""

from waycast.notes import Coded

_NOT_CONVERGED = Coded(
    "the optimiser stopped before it converged, so the estimates may not be the best; a simpler "
    "model may suit the series better",
    "not-converged",
)


def convergence_notes(converged: bool) -> tuple[str, ...]:
    return () if converged else (_NOT_CONVERGED,)
