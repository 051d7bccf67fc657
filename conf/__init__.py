"""The packaged Hydra configs, installed as `adma_conf`."""
