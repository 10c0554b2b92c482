import waycast as wc

MODELS = [
    wc.CountGLM([1, 4], [1]),
    wc.CountGLM([1, 4], link="log", distribution="nbinom", name="LogCountGLM"),
    wc.AutoCountGLM(4),
]
