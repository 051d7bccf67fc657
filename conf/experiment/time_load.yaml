# @package _global_
# The delay of each scheduler as the traffic grows, for users who walk, on knowledge that is 1 ms old.
defaults:
  - override /time: moving

experiment_name: time_load
power: equal
max_group_size: 16
channel:
  n_antennas: 32
time:
  n_slots: 600
sweep:
  n_users: [64]
  drops: 4

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      time.arrival_rate: 0.2,0.5,0.8,1.1,1.4,1.7
      grouper: aseg,round_robin,pf,max_weight,fair
