"""The genetic search for a TDNN's structure, and its training beside PyTorch's."""

import time

import numpy as np
import pandas as pd
import pytest
import torch

import waycast as wc
from measuring import in_fresh_process, least_seconds
from real_data import DATA
from waycast._core import neural
from waycast.models.neural.training import native_settings

VALIDATION, EPOCHS, RATE = 24, 100, 0.01
NO_COVARIATES = np.empty((216, 0))
# Every structure gets every epoch, so that both sides do the same work.
SETTINGS = native_settings(
    wc.TDNN(
        learning_rate=RATE,
        max_epochs=EPOCHS,
        patience=EPOCHS,
        validation=VALIDATION,
        weight_decay=0,
        detrend=False,
    )
)


@pytest.fixture(scope="module")
def months():
    table = pd.read_csv(DATA / "port_singapore_teu_monthly.csv")
    return table["y"].to_numpy(float)[-217:]


@pytest.fixture(scope="module")
def changes(months):
    growth = np.diff(np.log(months))
    return (growth - growth.mean()) / growth.std()


def random_population(size):
    """Chromosomes from the default ranges, whose lines fit as the search requires."""
    genes = np.random.default_rng(0).integers(1, [2, 13, 7, 13, 13, 7], (2 * size, 6))
    reach = (genes[:, 1] - 1) * genes[:, 2] + (genes[:, 4] - 1) * genes[:, 5]
    return genes[reach < (216 - VALIDATION) // 2][:size].tolist()


def torch_error(y, genes):
    _, taps, spacing, hidden, hidden_taps, hidden_spacing = genes
    network = torch.nn.Sequential(
        torch.nn.Conv1d(1, hidden, taps, dilation=spacing),
        torch.nn.Tanh(),
        torch.nn.Conv1d(hidden, 1, hidden_taps, dilation=hidden_spacing),
    )
    for weights in network[2].parameters():
        torch.nn.init.zeros_(weights)
    optimizer = torch.optim.Adam(network.parameters(), lr=RATE, fused=True)
    least = np.inf
    for _ in range(EPOCHS):
        # One forward pass serves both training and validation.
        forecasts = network(y[None, None, :-1])[0, 0]
        squares = (forecasts - y[-len(forecasts) :]) ** 2
        least = min(least, squares.detach()[-VALIDATION:].mean().item())
        optimizer.zero_grad()
        squares[:-VALIDATION].mean().backward()
        optimizer.step()
    return least


def test_population_beside_pytorch(compare, changes):
    torch.set_num_threads(1)
    torch.manual_seed(0)
    population, y = random_population(40), torch.tensor(changes, dtype=torch.float32)
    torch_error(y, population[0])
    compare(
        f"Train and score one TDNN structure (mean of 40), {EPOCHS} epochs on 216 months",
        lambda: neural.score_structures(changes, NO_COVARIATES, SETTINGS, population, 1),
        {"PyTorch": lambda: [torch_error(y, genes) for genes in population]},
        accuracy=lambda errors: f"mean validation MSE {np.mean(errors):.3f}",
        per=len(population),
        peer_rounds=1,
    )


def test_two_threads(record, changes):
    population = random_population(100)
    one, two = (
        least_seconds(
            lambda n=n: neural.score_structures(changes, NO_COVARIATES, SETTINGS, population, n),
            rounds=30,
            clock=time.perf_counter,
        )
        for n in (1, 2)
    )
    record("A population of 100 TDNNs: speed-up on two threads", f"{one / two:.2f}x")


def test_default_search(record, months):
    lines, peak = in_fresh_process(f"""
        import time, waycast as wc
        model = wc.GeneticTDNN(season_length=12)
        start = time.perf_counter()
        fit = model.fit({months[1:].tolist()})
        seconds, count = time.perf_counter() - start, fit.params["structures_trained"]
        print(f"{{seconds:.2f}} s, {{count:,}} structures")
    """)
    record("GeneticTDNN, 100 x 100 on 216 months, all cores", lines[0])
    record("GeneticTDNN, peak memory of the process", f"{peak:.0f} MB")
