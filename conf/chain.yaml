# Read by dvc.yaml, not by Hydra. Added to every `adma run` of the chain: "+experiment/scale=tiny" is a smoke test.
overrides: ""
