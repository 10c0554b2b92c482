"""Wavelet transforms: the usual one for describing a series, and a causal one for forecasting it.

`wavedec`, `waverec` and `mra` follow PyWavelets. Their filters look both ways in time, so a band's
value at one time depends on later data: never feed them to a forecaster. `causal_bands` and
`CausalTransform` look back only.

>>> from waycast import wavelets
>>> wavelets.causal_bands([4.0, 8.0, 2.0], "haar", level=1)
array([[ 4.,  6.,  5.],
       [ 0.,  2., -3.]])
"""

from waycast.wavelets._causal import CausalTransform, causal_bands
from waycast.wavelets._decimated import dwt_max_level, mra, wavedec, waverec

__all__ = ["CausalTransform", "causal_bands", "dwt_max_level", "mra", "wavedec", "waverec"]
