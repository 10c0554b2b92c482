import _thread
import dataclasses
import threading

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import waycast as wc
from network_series import later_rmse, threshold_series
from waycast import _parallel
from waycast.models.neural import genetic_tdnn

Y = threshold_series(150)


def small(**changes):
    return wc.GeneticTDNN(**{"population": 12, "generations": 5, "max_epochs": 40} | changes)


def test_the_defaults_are_the_published_ones():
    model = wc.GeneticTDNN()
    assert (model.population, model.generations, model.selection) == (100, 100, "roulette")
    assert (model.crossover_rate, model.mutation_rate) == (0.5, 0.1)


def test_the_search_beats_the_rule_of_thumb_and_a_random_search_of_equal_cost():
    held_out, later = [], []
    for seed in range(8):
        y = threshold_series(700, seed, lags=(6, 11))
        model = wc.GeneticTDNN(20, 12, seed=seed, max_epochs=80, learning_rate=0.03)
        evolved = model.fit(y[:300])
        cost = evolved.params["structures_trained"]
        drawn = dataclasses.replace(model, population=cost, generations=1).fit(y[:300])
        held_out.append([fit.history["best"][-1] for fit in (evolved, drawn)])
        later.append([later_rmse(fit, y[300:]) for fit in (evolved, drawn, wc.TDNN().fit(y[:300]))])
    evolved, drawn, thumb = np.mean(later, axis=0)
    assert np.less(*np.mean(held_out, axis=0))
    assert evolved < drawn
    assert evolved < 0.8 * thumb


@pytest.mark.parametrize("crossover", ["one-point", "two-point", "uniform"])
@pytest.mark.parametrize("selection", ["roulette", "rank", "tournament"])
def test_selection_and_crossover_alone_improve_the_population(selection, crossover):
    fit = small(population=30, selection=selection, crossover=crossover, mutation_rate=0).fit(Y)
    assert fit.history["median"][-1] < 0.9 * fit.history["median"][0]
    assert fit.history["trained"][-1] > fit.history["trained"][0]


def test_each_option_of_breeding_changes_the_course():
    changes = [{}, {"selection": "rank"}, {"selection": "tournament"}, {"elite": 5}, {"seed": 1}]
    changes += [{"crossover": "one-point"}, {"crossover": "uniform"}, {"mutation_rate": 0.4}]
    courses = {tuple(small(**change).fit(Y).history["median"]) for change in changes}
    assert len(courses) == len(changes)


def test_a_structure_is_trained_once_however_often_it_recurs():
    copied = small(crossover_rate=0, mutation_rate=0).fit(Y).history["trained"]
    assert set(copied) == {copied[0]}
    # Each line has one tap, or two at one of two spacings; and there are one or two units.
    tiny = small(population=200, max_taps=2, max_spacing=2, max_hidden=2).fit(Y)
    assert tiny.params["structures_trained"] == 3 * 3 * 2


def test_the_winner_is_scored_on_the_latest_points_and_can_be_refitted():
    fit = small(validation=24, restarts=1).fit(Y)
    assert fit.history["best"][-1] == pytest.approx(np.mean(fit.residuals[-24:] ** 2), rel=1e-4)
    assert (np.diff(fit.history["best"]) <= 0).all()
    assert_array_equal(fit.winner.fit(Y).fitted, fit.fitted)


def test_the_thread_count_changes_nothing():
    one, three = (small(threads=threads).fit(Y) for threads in (1, 3))
    np.testing.assert_equal(one.history, three.history)
    assert_array_equal(one.fitted, three.fitted)


def test_a_batch_shares_its_threads_among_the_searches(monkeypatch):
    granted = []

    def counted(requested):
        granted.append(_parallel.thread_count(requested))
        return granted[-1]

    monkeypatch.setattr(genetic_tdnn, "thread_count", counted)
    _parallel.run_batch(lambda _: small(threads=4).fit(Y), count=2, threads=2)
    assert granted == [1, 1]


def test_long_lines_are_shortened_to_fit_a_short_series():
    fit = small(population=60).fit(Y[:25])
    assert np.isnan(fit.fitted).sum() <= 10
    with pytest.raises(wc.WaycastError, match="too short"):
        small().fit(Y[:5])


def test_the_bits_choose_among_covariates():
    generator = np.random.default_rng(0)
    X = {name: generator.normal(size=300) for name in ("noise", "trade", "other")}
    y = np.abs(np.roll(X["trade"], 2)) + generator.normal(0, 0.1, 300)
    fit = wc.GeneticTDNN(30, 10, max_taps=3, max_epochs=150, learning_rate=0.03).fit(y, X)
    assert {name for name, _ in fit.inputs} == {"trade"}


def test_the_time_budget_ends_the_search_with_a_winner():
    fit = small(generations=10**6, time_budget=0, threads=1).fit(Y)
    assert fit.params["structures_trained"] == 1
    assert "time budget" in fit.summary()


def test_the_time_budget_cuts_a_huge_generation_short():
    fit = small(population=10**6, generations=1, time_budget=0, threads=1).fit(Y)
    assert fit.params["structures_trained"] == 1
    assert "time budget" in fit.summary()


def test_ctrl_c_stops_a_generation():
    endless = small(max_epochs=10**7, patience=10**7, threads=2)
    timer = threading.Timer(0.2, _thread.interrupt_main)
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        endless.fit(threshold_series(2000))


def test_a_search_that_only_diverges_is_an_error():
    with pytest.raises(wc.WaycastError, match=r"no structure.*diverged"):
        small(trainer="backprop", learning_rate=1e3).fit(Y)


@pytest.mark.parametrize(
    "settings",
    [
        {"population": 1},
        {"elite": 100},
        {"mutation_rate": 2},
        {"selection": "best"},
        {"validation": 0},
    ],
    ids=str,
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(wc.WaycastError, match=next(iter(settings))):
        wc.GeneticTDNN(**settings)


def test_the_bar_and_the_plot(capsys):
    fit = small(progress=True).fit(Y)
    assert capsys.readouterr().out == ""
    best = fit.figures()["The structure search"].axes[0].lines[1]
    assert_array_equal(best.get_ydata(), np.sqrt(fit.history["best"]))
