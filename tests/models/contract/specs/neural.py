import waycast as wc

MODELS = [
    wc.MLP(season_length=4),
    wc.MLP(4, 3, trainer="levenberg-marquardt", horizons=3, restarts=2, name="DirectMLP"),
    wc.MLP(
        season_length=4,
        activation="logistic",
        trainer="backprop",
        max_epochs=40,
        name="LogisticMLP",
    ),
    wc.TDNN(season_length=4, trainer="quickprop", prune=True, patience=10, restarts=2),
    wc.GeneticTDNN(population=6, generations=2, season_length=4, max_epochs=40),
]
