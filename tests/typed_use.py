"""A user's script. It is never run: mypy checks that each documented attribute has a type."""

from typing import assert_type

import waycast as wc

y = [3.0, 5.0, 4.0]

arima = wc.AutoARIMA(season_length=12).fit(y)
assert_type(arima, wc.ARIMAFit)
assert_type(arima.update(y), wc.ARIMAFit)
assert_type(arima.forecast(3), wc.Forecast)
print(arima.order, arima.seasonal_order, arima.standard_errors, arima.aicc)

assert_type(wc.Theta().fit(y), wc.Fit)
assert_type(wc.AutoETS().fit(y).form, str)
assert_type(wc.Auto().fit(y), wc.AutoFit)
assert_type(wc.Ensemble((wc.Theta(), wc.Naive())).fit(y).members, tuple[wc.Fit, ...])
assert_type(wc.Hybrid(wc.Theta(), wc.MLP()).fit(y).linear, wc.Fit)
assert_type(wc.Profile(wc.Theta(), (24,)).fit(y).inner, wc.Fit)
assert_type(wc.BoxCox(wc.Theta()).fit(y), wc.BoxCoxFit)
assert_type(wc.CalendarRegression().fit(y), wc.CalendarFit)
assert_type(wc.GeneticTDNN().fit(y).winner, wc.TDNN)
print(wc.Kalman().fit(y).state_space, wc.MLP().fit(y).retrain, wc.TDNN().fit(y).epochs)
print(wc.RBF().fit(y).network, wc.WaveletRBF().fit(y).bands)
print(wc.CountGLM((1,)).fit(y).pearson_residuals, wc.AutoCountGLM().fit(y).candidates)
