import waycast as wc

MODELS = [
    wc.RBF(season_length=4),
    wc.WaveletRBF(season_length=4, levels=2),
    wc.WaveletRBF(
        "db2", 2, targets="bands", inputs="own", season_length=4, basis="cauchy", name="BandRBF"
    ),
]
