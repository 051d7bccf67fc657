# @package _global_
# Choosing at most four of K users for one slot of four antennas, with the optimum and the capacity.
defaults:
  - override /channel: rayleigh

experiment_name: selection
snr_db: 10.0
power: waterfilling
n_groups: 1
max_group_size: 4
metrics: [capacity]
sweep:
  n_users: [5, 10, 20, 50]
  drops: 100

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      channel.n_antennas: 4   # given here, so that channel=file may replace the channel
      grouper: random,sus,zfs,refine,exhaustive
