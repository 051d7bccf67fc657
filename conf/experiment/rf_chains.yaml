# @package _global_
# The paper's cell at one watt, with an RF chain for each user of a slot, and enough slots to serve everyone.
experiment_name: rf_chains
tx_power_dbm: 30.0
power: equal
n_groups: auto
sweep:
  n_users: [128]
  drops: 20

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      max_group_size: 4,8,16,32,64
      precoder: zf,hybrid,hybrid_dft
      grouper: random,aseg
