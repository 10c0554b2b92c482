import waycast as wc
from support import simulated_series
from waycast.models.core.model import learn
from waycast.models.core.sample import Sample, TableSample

# One series cannot teach it, so it comes with what it learnt from others.
_OTHERS = tuple(Sample.of(simulated_series(seed=seed)) for seed in range(1, 20))
MODELS = [learn(wc.PooledMLP(hidden=16), TableSample(_OTHERS, len(_OTHERS), 8, (4,)))[0]]
